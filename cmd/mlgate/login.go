package main

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/account"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/credfile"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/prompt"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/server"
)

// trackingURI is the argument of login and logout.
type trackingURI struct {
	URL string `arg:"" optional:"" name:"url" help:"The tracking URI, or an address copied from MLflow's UI."`
}

// open adds to m what is wrong with the address or the credentials file. It sends no request.
func (t trackingURI) open(m *mistakes) (account.Address, *account.Client, *credfile.File) {
	address, err := account.ParseAddress(t.URL)
	m.check(err == nil, "<url>: %w", err)
	var authorities *x509.CertPool
	// This is how the SDK's users already name a private authority.
	if path := os.Getenv("MLFLOW_TRACKING_SERVER_CERT_PATH"); path != "" {
		authorities, err = server.ClientCAs(path)
		m.check(err == nil, "MLFLOW_TRACKING_SERVER_CERT_PATH: %w", err)
	}
	file, err := credfile.Load()
	m.add(err)
	return address, account.NewClient(address, authorities), file
}

type loginCommand struct {
	trackingURI
}

func (loginCommand) Help() string {
	return `You make a credential in a browser, on this machine or another, and paste it here or pipe it to standard input. It is checked and stored in ~/.mlflow/credentials. Another user name and password in that file are kept as comments, and logout restores them.

The file holds one password, and the MLflow SDK sends it to whichever tracking server it is pointed at. Log out before you use another server.

For a private certificate authority, set MLFLOW_TRACKING_SERVER_CERT_PATH, as for the SDK.

Example:

  mlgate login https://mlflow.example.com/ns/team-a`
}

func (cmd *loginCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	address, client, _ := cmd.open(&m)
	if err := m.err(); err != nil {
		return err
	}
	credential, err := askForCredential(ctx, c, address.CredentialsPage())
	if err != nil {
		return err
	}
	user, err := client.User(ctx, credential)
	if err != nil {
		return fmt.Errorf("the credential was not stored: %w", err)
	}
	if err := storeCredential(c, address.Root, credential); err != nil {
		return fmt.Errorf("the credential was not stored: %w", err)
	}
	describeLogin(c, user)
	warnOfVariables(c)

	if only := user.Credential.Namespace; only != "" {
		if address.Namespace != "" && address.Namespace != only {
			c.warnf("the credential works only in the namespace %s, not in %s", only, address.Namespace)
		}
		address.Namespace = only
	}
	c.notef("To use it:")
	c.printf("export MLFLOW_TRACKING_URI=%s", shellWord(address.TrackingURI()))
	return nil
}

func askForCredential(ctx context.Context, c console, page string) (string, error) {
	c.notef("Make a credential on this page, in a browser on any machine:\n\n  %s\n", page)
	if prompt.IsTerminal(os.Stdin) {
		tryBrowser(page)
	}
	credential, err := prompt.Secret(ctx, os.Stdin, c.err, "Paste it here and press Enter (it is not shown): ")
	switch {
	case err != nil:
		return "", fmt.Errorf("reading the credential: %w", err)
	case credential == "":
		return "", errors.New("no credential was given")
	case !account.WellFormed(credential):
		return "", fmt.Errorf("that is not a whole credential: copy all of it, starting with %s", account.Prefix)
	}
	return credential, nil
}

func storeCredential(c console, root, credential string) error {
	// Read again: the file may have changed while the user was in the browser.
	file, err := credfile.Load()
	if err != nil {
		return err
	}
	previous, previousRoot := file.Credential(), file.Server()
	saved, err := file.Set(root, credential)
	if err != nil {
		return err
	}
	if err := file.Save(); err != nil {
		return err
	}
	c.notef("Stored the credential in %s.", file.Path)
	if saved {
		c.notef("The user name or password that was there is kept as a comment. mlgate logout restores it.")
	}
	if previous != "" && previous != credential {
		c.notef("It replaces a credential for %s, which was not revoked.", shown(cmp.Or(previousRoot, "mlgate")))
	}
	return nil
}

func describeLogin(c console, user account.User) {
	expires, namespace, permits := "unknown", "any that you may use", "all that you may do"
	if !user.ExpiresAt.IsZero() {
		expires = user.ExpiresAt.Local().Format("2006-01-02 15:04 MST")
	}
	if user.Credential.ReadOnly {
		permits = "read only"
	}
	for _, row := range [][2]string{
		{"user:", cmp.Or(user.Username, user.Email)},
		{"name:", user.Name},
		{"RBAC user:", user.RBACUser},
		{"credential:", user.Credential.ID},
		{"expires:", expires},
		{"namespace:", cmp.Or(user.Credential.Namespace, namespace)},
		{"access:", permits},
	} {
		if row[1] != "" {
			c.notef("  %-11s %s", row[0], row[1])
		}
	}
}

func warnOfVariables(c console) {
	for _, name := range []string{"MLFLOW_TRACKING_USERNAME", "MLFLOW_TRACKING_PASSWORD"} {
		if os.Getenv(name) != "" {
			c.warnf("%s is set, and the SDK uses it instead of the file: unset it", name)
		}
	}
	if os.Getenv("MLFLOW_TRACKING_TOKEN") != "" {
		c.warnf("MLFLOW_TRACKING_TOKEN is set, but the SDK uses the file instead of it until you log out")
	}
}

var plainWord = regexp.MustCompile(`^[\w%./:-]+$`)

// shellWord quotes text that a POSIX shell would act on.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/account"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/credfile"
)

type logoutCommand struct {
	trackingURI
}

func (logoutCommand) Help() string {
	return `It revokes the credential in ~/.mlflow/credentials, removes it, and restores the user name and password that login replaced. If the server cannot be reached, it keeps the credential so that you can try again.

Example:

  mlgate logout https://mlflow.example.com/ns/team-a`
}

func (cmd *logoutCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	address, client, file := cmd.open(&m)
	if err := m.err(); err != nil {
		return err
	}
	credential := file.Credential()
	if credential == "" {
		c.printf("Not logged in: %s has no mlgate credential.", file.Path)
		return nil
	}
	// Another server would learn the credential, and its 401 would look like expiry.
	if root := file.Server(); root != "" && root != address.Root {
		return fmt.Errorf("the stored credential is for another server; run: mlgate logout %s\n"+
			"if that server is gone, delete the credential from %s", shown(root), file.Path)
	}

	err := client.Revoke(ctx, credential)
	refusal, refused := errors.AsType[*account.RefusalError](err)
	switch {
	case err == nil:
		c.printf("Revoked the credential.")
	case refused && refusal.Status == http.StatusUnauthorized:
		c.printf("Nothing to revoke: the credential has expired or is not valid at this server.")
	case refused && refusal.Status == http.StatusBadRequest:
		c.warnf("the server cannot revoke the credential, so a copy of it works until it expires: %v", refusal)
	default:
		return fmt.Errorf("the credential was not revoked, and is still in %s: %w", file.Path, err)
	}
	return removeCredential(c, credential)
}

func removeCredential(c console, credential string) error {
	// Read again: the file may have changed during the request.
	file, err := credfile.Load()
	if err != nil || file.Credential() != credential {
		return err
	}
	file.Remove()
	restored := file.HasSaved() && file.Restore()
	if err := file.Save(); err != nil {
		return err
	}
	c.printf("Removed it from %s.", file.Path)
	if restored {
		c.printf("Restored the user name or password from before login.")
	} else if file.HasSaved() {
		c.warnf("the user name or password from before login clashes with later edits; to get it back, uncomment it in %s", file.Path)
	}
	return nil
}

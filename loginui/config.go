package loginui

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/internal/env"
	"github.com/mlgate/mlgate/session"
)

// The release of Descope's web component that the page is tested with.
const (
	componentVersion   = "4.3.2"
	componentIntegrity = "sha384-jkNsr0xLvx++Lu94mSjNN2kMpYJuzCLUyM3KMd85wCLtlU+FW6K7kfWWVDlDLyTo"
)

func componentURL(version string) string {
	return "https://cdn.jsdelivr.net/npm/@descope/web-component@" + version + "/dist/index.js"
}

// Config describes the login page. Only Sessions is required.
type Config struct {
	// Sessions verifies credentials and keeps the cookies.
	Sessions *session.Manager

	// Title names the site on the pages. It defaults to "MLflow".
	Title string
	// LogoURL is shown beside it: a URL, a path on this host, or a data:image URL.
	LogoURL string
	// RedirectURL is where a sign-in ends when no page was asked for: a path from the gate's
	// root, or a whole URL. It defaults to "/".
	RedirectURL string

	// FlowID is the Descope flow to run. It defaults to "sign-up-or-in".
	FlowID string
	// ComponentURL is where browsers get Descope's web component: a URL, or a path on this
	// host. It defaults to release 4.3.2 on a public CDN.
	ComponentURL string
	// ComponentIntegrity is that file's hash, as in "sha384-…". It defaults to that of 4.3.2.
	ComponentIntegrity string
	// ComponentCDN is where the component looks first for its widgets. It defaults to Descope's CDN.
	ComponentCDN string
	// FlowOrigins are further origins from which the flow may load data, styles, fonts and
	// frames, as a CAPTCHA does.
	FlowOrigins []string

	// InsecureTokenFromStorage has a page that asks for a token take it from
	// localStorage["mlflow.k8s.bearerToken"], where any script can read it. For development only.
	InsecureTokenFromStorage bool

	// Logger gets outages, and never a credential. Nil means [slog.Default].
	Logger *slog.Logger
}

// ConfigFromEnv reads all of a Config but Sessions and Logger from these variables. Its
// error names each bad one.
//
//	DESCOPE_FLOW_ID, DESCOPE_REDIRECT_URL
//	DESCOPE_WEB_COMPONENT_VERSION     any but 4.3.2 needs MLGATE_LOGIN_COMPONENT_INTEGRITY
//	MLGATE_LOGIN_TITLE, MLGATE_LOGIN_LOGO_URL
//	MLGATE_LOGIN_COMPONENT_URL, MLGATE_LOGIN_COMPONENT_INTEGRITY, MLGATE_LOGIN_COMPONENT_CDN
//	MLGATE_LOGIN_FLOW_ORIGINS         separated by commas
//	MLGATE_INSECURE_TOKEN_FROM_STORAGE
func ConfigFromEnv() (Config, error) {
	var vars env.Reader
	config := Config{
		Title:                    vars.String("MLGATE_LOGIN_TITLE"),
		LogoURL:                  vars.String("MLGATE_LOGIN_LOGO_URL", checkLogo),
		RedirectURL:              vars.String("DESCOPE_REDIRECT_URL", checkURLOrPath),
		FlowID:                   vars.String("DESCOPE_FLOW_ID"),
		ComponentURL:             vars.String("MLGATE_LOGIN_COMPONENT_URL", checkURLOrPath),
		ComponentIntegrity:       vars.String("MLGATE_LOGIN_COMPONENT_INTEGRITY", checkIntegrity),
		ComponentCDN:             vars.String("MLGATE_LOGIN_COMPONENT_CDN", checkURL),
		FlowOrigins:              vars.List("MLGATE_LOGIN_FLOW_ORIGINS", checkURL),
		InsecureTokenFromStorage: vars.Bool("MLGATE_INSECURE_TOKEN_FROM_STORAGE", false),
	}
	if version := vars.String("DESCOPE_WEB_COMPONENT_VERSION", checkVersion); version != "" && version != componentVersion {
		if config.ComponentIntegrity == "" {
			vars.Fail("DESCOPE_WEB_COMPONENT_VERSION", fmt.Errorf(
				"%q needs its own hash in MLGATE_LOGIN_COMPONENT_INTEGRITY; only that of %s is built in", version, componentVersion))
		}
		if config.ComponentURL == "" {
			config.ComponentURL = componentURL(version)
		}
	}
	if err := vars.Err(); err != nil {
		return Config{}, err
	}
	return config, nil
}

func (c Config) validate() error {
	var errs []error
	if c.Sessions == nil {
		errs = append(errs, errors.New("loginui: Sessions: is required"))
	}
	check := func(field string, err error) {
		if err != nil {
			errs = append(errs, fmt.Errorf("loginui: %s: %w", field, err))
		}
	}
	optional := func(field, value string, valid func(string) error) {
		if value != "" {
			check(field, valid(value))
		}
	}
	optional("LogoURL", c.LogoURL, checkLogo)
	optional("RedirectURL", c.RedirectURL, checkURLOrPath)
	optional("ComponentURL", c.ComponentURL, checkURLOrPath)
	optional("ComponentIntegrity", c.ComponentIntegrity, checkIntegrity)
	optional("ComponentCDN", c.ComponentCDN, checkURL)
	for _, origin := range c.FlowOrigins {
		check("FlowOrigins", checkURL(origin))
	}
	return errors.Join(errs...)
}

var (
	versionPattern   = regexp.MustCompile(`^\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?$`)
	integrityPattern = regexp.MustCompile(`^(sha256-[A-Za-z0-9+/]{43}=|sha384-[A-Za-z0-9+/]{64}|sha512-[A-Za-z0-9+/]{86}==)$`)
	// A host goes into the Content-Security-Policy, where ";" and "," have a meaning.
	hostPattern = regexp.MustCompile(`^(\*\.)?[A-Za-z0-9._:\[\]-]+$`)
)

func checkVersion(version string) error {
	if !versionPattern.MatchString(version) {
		return fmt.Errorf("%q is not an exact version such as %s", version, componentVersion)
	}
	return nil
}

// checkIntegrity is strict because browsers run a script unchecked if they cannot parse its hash.
func checkIntegrity(hash string) error {
	if !integrityPattern.MatchString(hash) {
		return fmt.Errorf(`%q is not "sha256-", "sha384-" or "sha512-" followed by that hash in base64`, hash)
	}
	return nil
}

func checkURL(address string) error {
	if originOf(address) == "" {
		return fmt.Errorf("%q is not an http or https URL", address)
	}
	return nil
}

func checkURLOrPath(address string) error {
	if originOf(address) == "" && !isWithinSite(address) {
		return fmt.Errorf(`%q is neither an http or https URL nor a path that starts with "/"`, address)
	}
	return nil
}

func checkLogo(address string) error {
	if strings.HasPrefix(address, "data:image/") {
		return nil
	}
	return checkURLOrPath(address)
}

// originOf returns "" for anything but an http or https URL.
func originOf(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.User != nil || !hostPattern.MatchString(u.Host) {
		return ""
	}
	return u.Scheme + "://" + u.Host
}

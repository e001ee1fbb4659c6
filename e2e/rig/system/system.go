// Package system finds the programs that the tests take from the operating system. It imports
// no other module, so that a check of them compiles in seconds.
package system

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/devenv/cache"
)

// A Program comes from a Debian package.
type Program struct {
	debianPackage string
	// candidates are names on PATH, or patterns of absolute paths.
	candidates []string
	// probe has arguments with which it must succeed.
	probe []string
	// inKubebuilderAssets looks in the folder of that variable first.
	inKubebuilderAssets bool
}

func program(debianPackage string, candidates ...string) Program {
	return Program{debianPackage: debianPackage, candidates: candidates}
}

// The programs.
var (
	Buildah  = program("buildah", "buildah")
	Chromium = program("chromium", "chromium", "chromium-browser", "google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome")
	Curl     = program("curl", "curl")
	Etcd     = Program{debianPackage: "etcd-server", candidates: []string{"etcd"}, inKubebuilderAssets: true}
	Javac    = program("default-jdk-headless", "javac")
	MariaDB  = program("mariadb-server", "mariadbd", "/usr/sbin/mariadbd")
	Maven    = program("maven", "mvn")
	Nginx    = program("nginx-light", "nginx", "/usr/sbin/nginx")
	Node     = program("nodejs", "node")
	NPM      = program("npm", "npm")
	Postgres = program("postgresql", "postgres", "/usr/lib/postgresql/*/bin/postgres")
	Wrk      = program("wrk", "wrk")
)

// NeededBy has the programs that each target of the Makefile needs.
var NeededBy = map[string][]Program{
	"test":     forTest,
	"test-all": slices.Concat(forTest, []Program{Buildah, Curl, Javac, Maven, Nginx, Postgres, program("perl", "shasum")}),
}

var forTest = []Program{
	Chromium, Etcd, MariaDB, Node, NPM,
	program("build-essential", "cc"), // For the race detector.
	program("procps", "ps"),
	{debianPackage: "python3-venv", candidates: []string{"python3"}, probe: []string{"-c", "import ensurepip"}},
}

// Path returns where the program is, after installing it as [Install] does.
func (p Program) Path(ctx context.Context) (string, error) {
	err := Install(ctx, p)
	return p.find(), err
}

func (p Program) find() string {
	candidates := p.candidates
	if p.inKubebuilderAssets {
		candidates = WithKubebuilderAssets(candidates[0])
	}
	found := Find(candidates...)
	if found != "" && p.probe != nil && exec.Command(found, p.probe...).Run() != nil {
		return ""
	}
	return found
}

// WithKubebuilderAssets returns the candidates for a name: in the folder KUBEBUILDER_ASSETS, then on PATH.
func WithKubebuilderAssets(name string) []string {
	if dir := os.Getenv("KUBEBUILDER_ASSETS"); dir != "" {
		return []string{filepath.Join(dir, name), name}
	}
	return []string{name}
}

// Find returns the first candidate that can be run, or "".
func Find(candidates ...string) string {
	for _, candidate := range candidates {
		if matches, _ := filepath.Glob(candidate); filepath.IsAbs(candidate) && len(matches) > 0 {
			candidate = matches[len(matches)-1]
		}
		if found, err := exec.LookPath(candidate); err == nil {
			return found
		}
	}
	return ""
}

// Install installs the programs that are missing, if it runs as root on Debian. Otherwise its
// error names them all, with the command that installs them.
func Install(ctx context.Context, programs ...Program) error {
	packages := missing(programs)
	if len(packages) > 0 && Find("apt-get") != "" && os.Geteuid() == 0 {
		unlock, err := cache.Lock(ctx, "apt")
		if err != nil {
			return err
		}
		defer unlock()
		if err := installPackages(missing(programs)); err != nil { // Another process may have done it meanwhile.
			return err
		}
		packages = missing(programs)
	}
	if len(packages) > 0 {
		return fmt.Errorf("system packages are missing; on Debian, install them with: sudo %s", strings.Join(installCommand(packages), " "))
	}
	return nil
}

func missing(programs []Program) (packages []string) {
	for _, p := range programs {
		if p.find() == "" {
			packages = append(packages, p.debianPackage)
		}
	}
	return packages
}

func installCommand(packages []string) []string {
	return append([]string{"apt-get", "install", "-y", "--no-install-recommends"}, packages...)
}

func installPackages(packages []string) error {
	if len(packages) == 0 {
		return nil
	}
	fmt.Fprintln(os.Stderr, "Installing the Debian packages", strings.Join(packages, " "))
	for _, args := range [][]string{{"apt-get", "update"}, installCommand(packages)} {
		// Neither guarded nor cancelled: killing dpkg would leave the system half configured.
		apt := exec.Command(args[0], args[1:]...)
		apt.Env = append(os.Environ(), "DEBIAN_FRONTEND=noninteractive")
		if output, err := apt.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", apt, err, output)
		}
	}
	return nil
}

package rig

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
	"github.com/mlgate/mlgate/internal/devenv/pyenv"
)

// JavaClientVersion is the release of org.mlflow:mlflow-client that the tests use.
const JavaClientVersion = "2.17.2"

// javaClientJars maps the Maven coordinates of the client, and of what it needs, to the SHA-256 of each jar.
var javaClientJars = map[string]string{
	"org.mlflow:mlflow-client:" + JavaClientVersion: "70179cac4d2f928570f6104018fd5f87c26f7ec098ee721c82a533439ecfe379",
	"org.slf4j:slf4j-api:1.7.25":                    "18c4a0095d5c1da6b817592e767bb23d29dd2f560ad74df75ff3961dbde25b79",
}

// ExportImportPython returns the environment of mlflow-export-import.
func ExportImportPython(ctx context.Context) (Python, error) {
	return pyenv.Install(ctx, "mlflow-export-import", os.Stderr)
}

// JavaBinary returns the path of a JDK's java, which can compile and run a source file.
func JavaBinary(ctx context.Context) (string, error) {
	javac, err := system.Javac.Path(ctx)
	if err != nil {
		return "", err
	}
	return filepath.Join(filepath.Dir(javac), "java"), nil
}

// JavaClientClassPath returns the class path of MLflow's Java client.
func JavaClientClassPath(ctx context.Context) (string, error) {
	dir, err := cache.Ensure(ctx, cache.Entry{
		Name:  "mlflow-java-client-" + JavaClientVersion,
		Valid: func(dir string) bool { return checkJars(dir) == nil },
		Build: fetchJars,
	})
	return filepath.Join(dir, "*"), err
}

func fetchJars(ctx context.Context, dir string) error {
	announce("Fetching MLflow's Java client %s", JavaClientVersion)
	if err := fetchFromMaven(ctx, dir, slices.Collect(maps.Keys(javaClientJars))...); err != nil {
		return err
	}
	return checkJars(dir)
}

// fetchFromMaven copies artifacts, given by their coordinates, into dir.
func fetchFromMaven(ctx context.Context, dir string, artifacts ...string) error {
	if _, err := JavaBinary(ctx); err != nil {
		return err
	}
	mvn, err := system.Maven.Path(ctx)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "mlgate-maven-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	for _, coordinates := range artifacts {
		fetch := exec.Command(mvn, "--batch-mode", "--quiet", "--strict-checksums", "-Dmaven.repo.local="+scratch,
			"org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy", "-Dartifact="+coordinates, "-DoutputDirectory="+dir)
		fetch.Dir = scratch
		if err := process.Run(ctx, fetch); err != nil {
			return err
		}
	}
	return nil
}

func checkJars(dir string) error {
	for coordinates, want := range javaClientJars {
		_, artifact, _ := strings.Cut(coordinates, ":")
		if err := checkSHA256(filepath.Join(dir, strings.Replace(artifact, ":", "-", 1)+".jar"), want); err != nil {
			return err
		}
	}
	return nil
}

func checkSHA256(file, want string) error {
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	if got := fmt.Sprintf("%x", sha256.Sum256(data)); got != want {
		return fmt.Errorf("the SHA-256 of %s is %s, not %s", filepath.Base(file), got, want)
	}
	return nil
}

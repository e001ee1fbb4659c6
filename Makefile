# Whatever a target needs is installed into the user's cache folder; see e2e/rig.

INSTALL := go -C e2e run ./rig/install
PARTS := mlflow3 mlflow2 python-tools kube-apiserver etcd chromium web-component widgets3 golangci-lint helm oauth2-proxy oidc-provider mariadb
SLOW_PARTS := mlflow3-before-workspaces mlflow3-between mlflow3-jobs postgres curl java-client export-import widgets1 keycloak

# Each package of e2e runs servers of its own, so more at once only slows them all.
E2E := go -C e2e test -p 2 -count=1

.PHONY: test test-all bench install unit lint python e2e lock
.NOTPARALLEL:

test: install unit lint python e2e

test-all: install unit lint python
	$(INSTALL) $(SLOW_PARTS) >/dev/null
	$(E2E) -timeout=120m -tags=slow ./...

bench:
	go -C e2e run ./bench

install:
	$(INSTALL) $(PARTS) >/dev/null

unit:
	go test -race ./...

lint:
	go vet ./...
	go -C e2e vet -tags=slow ./...
	lint=$$($(INSTALL) golangci-lint) && "$$lint" run && cd e2e && "$$lint" run

python:
	tools=$$($(INSTALL) python-tools) && PATH="$$tools/bin:$$PATH" && \
		ruff check && ruff format --check && cd clients/python && mypy && pytest -q

e2e:
	$(E2E) -timeout=45m ./...

# Pins the Python environments again, after a change to one of the .in files.
lock:
	uv=$$($(INSTALL) uv) && for list in internal/devenv/pyenv/requirements/*.in; do \
		"$$uv" pip compile --quiet --universal --python-version 3.11 --no-annotate --no-header \
			$$(grep -qs -e --hash "$${list%.in}.txt" && echo --generate-hashes) \
			"$$list" -o "$${list%.in}.txt" || exit; \
	done

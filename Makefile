# Whatever a target needs is installed into the user's cache folder; see e2e/rig.

INSTALL = go -C e2e run $(TAGS) ./rig/install
PARTS := mlflow3 mlflow2 python-tools kube-apiserver web-component widgets3 golangci-lint helm oauth2-proxy oidc-provider
SLOW_PARTS := mlflow3-before-workspaces mlflow3-between mlflow3-jobs java-client export-import widgets1 keycloak

# The packages of e2e wait for their servers much of the time, so even two cores have room for four.
# They borrow MLflow servers from one pool. "lint" has run go vet.
E2E := go -C e2e run ./rig/pool go test -p 4 -count=1 -vet=off

# The longest packages start first.
E2E_PACKAGES := ./routes ./operate ./rbac ./sdk ./faults ./gate ./ui ./sequences ./signin ./sharing ./...

.PHONY: test test-all bench dist windows image install unit lint python e2e lock
.NOTPARALLEL:

test: install unit lint python e2e

test-all: TAGS = -tags=slow
test-all: system-test-all install unit lint python dist windows
	$(INSTALL) $(SLOW_PARTS) >/dev/null
	$(E2E) -timeout=180m $(TAGS) $(E2E_PACKAGES)

bench:
	go -C e2e run -tags=slow ./bench

VERSION ?= $(shell git describe --tags --always --dirty)
BUILD = CGO_ENABLED=0 go build -trimpath -ldflags='-s -w -X main.linkedVersion=$(VERSION)'

TARGETS ?= linux_amd64 linux_arm64 darwin_amd64 darwin_arm64

dist:
	rm -rf dist && mkdir dist
	for target in $(TARGETS); do \
		GOOS=$${target%_*} GOARCH=$${target#*_} $(BUILD) -o dist/mlgate ./cmd/mlgate && \
		tar -czf dist/mlgate_$(VERSION)_$$target.tar.gz LICENSE -C dist mlgate && rm dist/mlgate || exit; \
	done
	helm=$$($(INSTALL) helm) && "$$helm" package deploy/chart --destination dist
	tools=$$($(INSTALL) python-tools) && cd clients/python && "$$tools/bin/hatchling" build --target wheel --directory ../../dist
	cd dist && shasum -a 256 * >SHA256SUMS

# Only a check that the command and the library compile.
windows:
	GOOS=windows go build $$(go list ./... | grep -v -e /internal/ -e /examples/)

# This machine's Go and CA certificates stand in for the Dockerfile's first stage, so nothing is pulled.
IMAGE ?= mlgate:$(VERSION)
image:
	buildah=$$($(INSTALL) buildah) && stage=$$(mktemp -d) && trap 'rm -r "$$stage"' EXIT && \
		$(BUILD) -o "$$stage/mlgate" ./cmd/mlgate && \
		install -D -m 644 /etc/ssl/certs/ca-certificates.crt "$$stage/etc/ssl/certs/ca-certificates.crt" && \
		"$$buildah" build --pull-never --build-context build="$$stage" --file deploy/Dockerfile --tag $(IMAGE) "$$stage"

# This comes first, since it needs no download and no long build.
system-%:
	go -C e2e run ./rig/system/check $*

install: system-test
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
	$(E2E) -timeout=45m $(E2E_PACKAGES)

# Pins the Python environments again, after a change to one of the .in files.
lock:
	uv=$$($(INSTALL) uv) && for list in internal/devenv/pyenv/requirements/*.in; do \
		"$$uv" pip compile --quiet --universal --python-version 3.11 --no-annotate --no-header \
			$$(grep -qs -e --hash "$${list%.in}.txt" && echo --generate-hashes) \
			"$$list" -o "$${list%.in}.txt" || exit; \
	done

# From the repository's root: docker build -f deploy/Dockerfile -t mlgate .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -ldflags="-s -w -X main.linkedVersion=$VERSION" -o /mlgate ./cmd/mlgate

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/ca-certificates.crt
COPY --from=build /mlgate /mlgate
USER 65532:65532
EXPOSE 8080 9090
ENTRYPOINT ["/mlgate"]

package rig

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

const (
	// BucketName is the name of every [Bucket].
	BucketName = "files"
	// ProxiedPrefix is the folder of a [Bucket] whose files MLflow serves.
	ProxiedPrefix = "proxied"
)

// A Bucket is a fake S3 on loopback, with one bucket.
type Bucket struct {
	// URL is its endpoint.
	URL string

	server  *httptest.Server
	backend *s3mem.Backend
	writes  atomic.Int64
}

func launchBucket() (*Bucket, error) {
	b := &Bucket{backend: s3mem.New()}
	if err := b.backend.CreateBucket(BucketName); err != nil {
		return nil, err
	}
	s3 := gofakes3.New(b.backend).Server()
	b.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			b.writes.Add(1)
		}
		s3.ServeHTTP(w, r)
	}))
	b.URL = b.server.URL
	return b, nil
}

// Env returns the variables with which MLflow and its SDK reach the bucket.
func (b *Bucket) Env() []string {
	return []string{
		"MLFLOW_S3_ENDPOINT_URL=" + b.URL, "AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test",
		"AWS_DEFAULT_REGION=us-east-1", "AWS_REQUEST_CHECKSUM_CALCULATION=when_required",
	}
}

// Files returns the ETag of each key.
func (b *Bucket) Files() (map[string]string, error) {
	listed, err := b.backend.ListBucket(BucketName, nil, gofakes3.ListBucketPage{})
	if err != nil {
		return nil, err
	}
	files := make(map[string]string, len(listed.Contents))
	for _, file := range listed.Contents {
		files[file.Key] = file.ETag
	}
	return files, nil
}

// Writes counts the requests that could change something, also those that leave no file, such
// as the start of a multipart upload.
func (b *Bucket) Writes() int64 { return b.writes.Load() }

package mlgatetest

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"time"

	"github.com/mlgate/mlgate/access"
)

// Tokens are made with the standard library alone, so that a mistake in how the gate uses
// its JWT library is not mirrored here.

type object = map[string]any

var base64URL = base64.RawURLEncoding.EncodeToString

type signingKey struct {
	id      string
	private *rsa.PrivateKey
}

func newSigningKey() signingKey {
	return signingKey{id: "SK" + rand.Text(), private: must(rsa.GenerateKey(rand.Reader, 2048))}
}

func (k signingKey) publicJWK() object {
	return object{
		"kid": k.id, "kty": "RSA", "alg": "RS256", "use": "sig",
		"n": base64URL(k.private.N.Bytes()),
		"e": base64URL(big.NewInt(int64(k.private.E)).Bytes()),
	}
}

// The methods below need d.mu held.

func (d *Descope) sign(claims object) string {
	key := d.keys[len(d.keys)-1]
	header := object{"alg": "RS256", "kid": key.id, "typ": "JWT"}
	signed := base64URL(must(json.Marshal(header))) + "." + base64URL(must(json.Marshal(claims)))
	digest := sha256.Sum256([]byte(signed))
	return signed + "." + base64URL(must(rsa.SignPKCS1v15(nil, key.private, crypto.SHA256, digest[:])))
}

func (d *Descope) commonClaims(kind, userID string, expires time.Time) object {
	claims := object{
		"drn": kind, "sub": userID, "iss": d.issuer, "amr": []string{"email"},
		"iat": time.Now().Unix(), "exp": expires.Unix(),
		"jti": rand.Text(), // Tokens of the same second must differ.
	}
	if d.audience != "" {
		claims["aud"] = []string{d.audience}
	}
	return claims
}

func (d *Descope) sessionClaims(user DescopeUser, lifetime time.Duration) object {
	claims := d.commonClaims("DS", user.ID, time.Now().Add(lifetime))
	maps.Copy(claims, grantClaims(access.Tenant{Roles: user.Roles, Permissions: user.Permissions}))
	if len(user.Tenants) > 0 {
		tenants := object{}
		for id, tenant := range user.Tenants {
			tenants[id] = grantClaims(tenant)
		}
		claims["tenants"] = tenants
	}
	maps.Copy(claims, user.Claims)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return claims
}

func grantClaims(held access.Tenant) object {
	claims := object{}
	if len(held.Roles) > 0 {
		claims["roles"] = held.Roles
	}
	if len(held.Permissions) > 0 {
		claims["permissions"] = held.Permissions
	}
	return claims
}

func (d *Descope) sessionTokenFor(l *login) string {
	claims := d.sessionClaims(d.user(l.userID), d.config.SessionLifetime)
	claims["rexp"] = l.expires.UTC().Format(time.RFC3339)
	return d.sign(claims)
}

func (d *Descope) issueRefreshToken(l *login) {
	l.refreshToken = d.sign(d.commonClaims("DSR", l.userID, l.expires))
	d.logins[l.refreshToken] = l
}

// must is for what fails only on a test's own mistake, such as a claim that is not JSON.
func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Sprintf("mlgatetest: %v", err))
	}
	return value
}

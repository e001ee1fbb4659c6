publicURL: https://mlflow.example.com
personalCredentials: false
issuers:
  oidc:
    url: https://login.example.com/
    clientID: "123456789012345678901"
    clientSecret: {existingSecret: sign-in, key: client-secret}
    scopes: [openid, email]
    teamClaim: [groups, "https://example.com/teams"]
    roleClaim: [roles]
    userIDClaim: [oid, sub]
    usernameClaim: [upn]
    requiredClaims:
      email_verified: "true"
      hd: [example.com, a=b]
  github-ci:
    url: https://ci.example.com
    audience: 'a, "b": \n #c $(MLGATE_COOKIE_KEYS) $$ <no value> {{ é }}'
    selfReview: true
  public:
    url: https://public.example.com
    clientID: cli

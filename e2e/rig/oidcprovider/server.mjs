// An OpenID provider for tests, started by oidcprovider.go.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const config = JSON.parse(process.env.PROVIDER_CONFIG);

function findAccount(_ctx, name) {
  const groups = new Map(Object.entries(JSON.parse(readFileSync(config.usersFile)))).get(name);
  if (!groups) return undefined;
  const claims = { sub: name, preferred_username: name, name: `${name} Example`, email: `${name}@example.com`, groups };
  return { accountId: name, claims: () => claims };
}

const provider = new Provider(config.issuer, {
  clients: [
    {
      client_id: config.clientID,
      client_secret: config.clientSecret,
      grant_types: ["authorization_code", "refresh_token"],
      redirect_uris: [`${config.publicURL}/auth/callback`],
      post_logout_redirect_uris: [`${config.publicURL}/auth/logout`],
    },
  ],
  findAccount,
  claims: { profile: ["name", "preferred_username", "groups"], email: ["email"] },
  conformIdTokenClaims: false, // By default only the userinfo endpoint returns those claims.
  issueRefreshToken: () => true, // By default only offline_access gives one.
  rotateRefreshToken: config.rotateRefreshTokens,
  pkce: { required: () => true },
  ttl: { AccessToken: config.tokenLifetime, IdToken: config.tokenLifetime },
  features: { revocation: { enabled: true }, rpInitiatedLogout: { enabled: true } },
  cookies: { keys: [randomUUID()] },
  // With the built-in key, one provider's signatures would be valid for another.
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
});

// The built-in pages import a font from the internet.
provider.use(async (ctx, next) => {
  await next();
  if (ctx.response.is("html") && typeof ctx.body === "string") ctx.body = ctx.body.replaceAll(/@import url\(.*?\);/g, "");
});
provider.on("server_error", (_ctx, error) => console.error(error));

// An id_token_hint with hundreds of groups can exceed Node's default of 16 KiB.
createServer({ maxHeaderSize: 128 << 10 }, provider.callback()).listen(new URL(config.issuer).port, "127.0.0.1", () =>
  console.log("ready for connections"),
);

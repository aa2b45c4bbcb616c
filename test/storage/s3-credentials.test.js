// Every source of AWS's credential chain, through the bundled SDK. Each server is the test's own.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { it } from "node:test";
import { inspect } from "node:util";
import { withStore } from "../../dist/storage/open-store.js";
import { SECRET, withVariables } from "../support/aws.js";
import { tempFile, tempPath, writeAt } from "../support/cli.js";
import { xml } from "../support/s3-api.js";
import { startS3 } from "../support/s3-server.js";
import { serve } from "../support/server.js";

const { createBucket } = await startS3();
const ROLE = "arn:aws:iam::123456789012:role/reader";
const WEB_TOKEN = "web-token.of.ours";
const Expiration = new Date(Date.now() + 3_600_000).toISOString();
const KEYS = { AccessKeyId: "reader", SecretAccessKey: SECRET, SessionToken: "issued", Token: "issued", Expiration };

/** STS, SSO, a container's endpoint and an instance's metadata in one server. With a `failure`, it issues nothing. */
async function serveCredentials(context, failure) {
  const { url } = await serve(context, async (request, response) => {
    const body = await text(request);
    const action = new URLSearchParams(body).get("Action");
    if (failure) {
      const Message = `Not this time: ${request.headers.authorization ?? ""} ${decodeURIComponent(body)}`;
      return response
        .writeHead(failure.status)
        .end(xml({ ErrorResponse: { Error: { Code: failure.code, Message } } }).body);
    }
    if (action)
      return response.end(xml({ [`${action}Response`]: { [`${action}Result`]: { Credentials: KEYS } } }).body);
    if (/token$|security-credentials\/$|region$/.test(request.url)) return response.end("name");
    const roleCredentials = {
      accessKeyId: "reader",
      secretAccessKey: SECRET,
      sessionToken: "issued",
      expiration: Date.parse(Expiration),
    };
    response.end(JSON.stringify({ ...KEYS, Code: "Success", roleCredentials }));
  });
  return url;
}

const profile = (lines) => ({ AWS_PROFILE: "mine", AWS_CONFIG_FILE: tempFile(`[profile mine]\n${lines.join("\n")}`) });
const printing = (script) => profile([`credential_process = "${process.execPath}" "${tempFile(script, "keys.js")}"`]);
const webIdentity = (path = tempFile(WEB_TOKEN)) => ({ AWS_ROLE_ARN: ROLE, AWS_WEB_IDENTITY_TOKEN_FILE: path });
const role = () =>
  profile([
    `role_arn = ${ROLE}`,
    "source_profile = base",
    "[profile base]",
    "aws_access_key_id = stranger",
    `aws_secret_access_key = ${SECRET}`,
  ]);

function sso(expiresAt) {
  const [home, start] = [tempPath(), "https://start.invalid"];
  const cached = `.aws/sso/cache/${createHash("sha1").update(start).digest("hex")}.json`;
  writeAt(join(home, cached), JSON.stringify({ accessToken: "sso-token", expiresAt }));
  const settings = [`sso_start_url = ${start}`, "sso_region = us-east-1", "sso_account_id = 1", "sso_role_name = a"];
  return { ...profile(settings), HOME: home };
}

/** Reads an object with only these credentials. The SDK sends its requests to STS and SSO to `url`. */
function readWith(bucket, url, variables) {
  const others = {
    AWS_ACCESS_KEY_ID: "",
    AWS_SECRET_ACCESS_KEY: "",
    AWS_ENDPOINT_URL_STS: url,
    AWS_ENDPOINT_URL_SSO: url,
  };
  return withVariables({ ...others, ...variables }, () =>
    withStore(bucket.url, { retries: 0 }, (store) => store.readWhole("in")),
  );
}

it("credentials come from a role, a web identity, SSO, a process, a container or an instance", async (context) => {
  const url = await serveCredentials(context);
  const sources = {
    role: role(),
    webIdentity: webIdentity(),
    sso: sso(Expiration),
    process: printing(`console.log('${JSON.stringify({ Version: 1, ...KEYS })}')`),
    container: { AWS_CONTAINER_CREDENTIALS_FULL_URI: url },
    instance: { AWS_EC2_METADATA_DISABLED: "", AWS_EC2_METADATA_SERVICE_ENDPOINT: url },
  };
  for (const [name, variables] of Object.entries(sources)) {
    const tokens = [];
    const bucket = createBucket({ before: ({ headers }) => tokens.push(headers["x-amz-security-token"]) });
    bucket.put("in", "content");
    assert.deepEqual([String(await readWith(bucket, url, variables)), tokens], ["content", ["issued"]], name);
  }
});

it("a source that fails is named, and S3 is not blamed", async (context) => {
  const denying = await serveCredentials(context, { status: 403, code: "AccessDenied" });
  const expired = await serveCredentials(context, { status: 400, code: "ExpiredTokenException" });
  const down = await serveCredentials(context, { status: 503, code: "ServiceUnavailable" });
  const bucket = createBucket();
  for (const [url, variables, pattern, code = "dataset"] of [
    [denying, role(), /from STS, for the role of the profile mine: the server answered 403 AccessDenied: "Not this/],
    [expired, webIdentity(), /from STS, with the token in .*: the server answered 400 ExpiredTokenException: "Not/],
    [down, webIdentity(), /from STS, with the token in .*: the server answered 503/, "unavailable"],
    [down, webIdentity(tempPath("absent")), /from STS, with the token in .*no such file/],
    [down, sso("2020-01-01T00:00:00Z"), /from IAM Identity Center \(SSO\), for the profile mine: .*expired/],
    [down, printing(`console.error("${SECRET}"); process.exit(1)`), /from the credential_process of the profile mine$/],
    [down, { AWS_CONTAINER_CREDENTIALS_FULL_URI: "not a URL" }, /from the container's credentials endpoint$/],
    [down, { AWS_PROFILE: "absent" }, /from the profile absent, which does not exist$/],
  ])
    await assert.rejects(readWith(bucket, url, variables), (error) => {
      assert.match(error.message, pattern);
      assert.doesNotMatch(inspect(error, { depth: null }), new RegExp(`${SECRET}|${WEB_TOKEN}|stranger|s3:[A-Z]`));
      assert.equal(error.code, code);
      return true;
    });
  assert.deepEqual(bucket.requests, []);
});

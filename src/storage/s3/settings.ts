// Reads the AWS settings that decide how a bucket is addressed, and which credential source an error names. The SDK
// reads the same variables and files, but it has no public API for what it found.
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { failure } from "../../base/errors.js";

/** A nested setting is prefixed with the name of its block: `s3.addressing_style`. */
type Section = Record<string, string | undefined>;

export interface Settings {
  region?: string;
  /** False if the user has named a server. */
  isAws: boolean;
  /** Whether the bucket's name goes in the path of a request, and not in the host name. */
  usesPathStyle: boolean;
  /** Undefined if the user has set up none. The SDK then asks the machine for its role. */
  credentialSource?: CredentialSource;
}

export interface CredentialSource {
  /** Completes "cannot get AWS credentials from". */
  name: string;
  advice: string;
  /** The SDK hides the failure of some sources, and reports only that the chain has ended. */
  hasNoReason?: boolean;
}

export async function readSettings(): Promise<Settings> {
  const { env } = process;
  const profileName = env.AWS_PROFILE || "default";
  const config = await readSections(env.AWS_CONFIG_FILE || "~/.aws/config");
  const credentials = await readSections(env.AWS_SHARED_CREDENTIALS_FILE || "~/.aws/credentials");
  const sections = [
    profileName === "default" ? config.get("default") : undefined,
    config.get(`profile ${profileName}`),
    credentials.get(profileName),
  ];
  const profile: Section = Object.assign({}, ...sections);

  const endpoint =
    env.AWS_ENDPOINT_URL_S3 ||
    env.AWS_ENDPOINT_URL ||
    config.get(`services ${profile.services}`)?.["s3.endpoint_url"] ||
    profile.endpoint_url;
  const isAws =
    !endpoint || (env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS ?? profile.ignore_configured_endpoint_urls) === "true";
  const style = profile["s3.addressing_style"] ?? "auto";
  if (!["auto", "path", "virtual"].includes(style))
    throw failure("usage", `addressing_style in the AWS profile ${profileName} must be auto, path or virtual`);
  return {
    region: env.AWS_REGION || profile.region,
    isAws,
    // Other servers seldom have a host name for each bucket.
    usesPathStyle: style === "auto" ? !isAws : style === "path",
    credentialSource: credentialSourceOf(profileName, sections.some(Boolean) ? profile : undefined),
  };
}

/** The first source in the SDK's chain that is set up, apart from fixed keys, which cannot fail. */
function credentialSourceOf(profileName: string, profile: Section | undefined): CredentialSource | undefined {
  const { env } = process;
  const ofProfile = `the profile ${profileName}`;
  if (profile?.role_arn)
    return {
      name: `STS, for the role of ${ofProfile}`,
      advice: "Check the role's ARN and trust policy, and the credentials or token with which the profile assumes it.",
    };
  if (profile?.credential_process)
    return {
      name: `the credential_process of ${ofProfile}`,
      advice: "Run that command yourself to see why it fails.",
      hasNoReason: true,
    };
  if (profile?.sso_session || profile?.sso_start_url)
    return { name: `IAM Identity Center (SSO), for ${ofProfile}`, advice: "Sign in again with `aws sso login`." };
  if (profile?.login_session)
    return { name: `the console session of ${ofProfile}`, advice: "Sign in again with `aws login`." };
  if (env.AWS_WEB_IDENTITY_TOKEN_FILE)
    return {
      name: "STS, with the token in AWS_WEB_IDENTITY_TOKEN_FILE",
      advice: "Check that the token is current, that AWS_ROLE_ARN is set, and that the role trusts the token's issuer.",
    };
  if (env.AWS_CONTAINER_CREDENTIALS_FULL_URI || env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI)
    return {
      name: "the container's credentials endpoint",
      advice: "Check the role of the task or pod, and the AWS_CONTAINER_ variables.",
      hasNoReason: true,
    };
  if (env.AWS_PROFILE && !profile)
    return {
      name: `${ofProfile}, which does not exist`,
      advice: "Check AWS_PROFILE and AWS_CONFIG_FILE.",
      hasNoReason: true,
    };
  return undefined;
}

/** A file that cannot be read counts as empty, as it does in the SDK. */
async function readSections(path: string): Promise<Map<string, Section>> {
  const text = await readFile(path.replace(/^~(?=\/)/, homedir), "utf8").catch(() => "");
  const sections = new Map<string, Section>();
  let section: Section = {};
  let block = "";
  for (const line of text.split("\n")) {
    const content = line.replace(/(^|\s)[#;].*/s, "").trim();
    const heading = /^\[(.*)\]$/.exec(content)?.[1].replace(/["']/g, "");
    if (heading !== undefined) {
      section = sections.get(heading) ?? {};
      sections.set(heading, section);
      block = "";
    }
    const [, name, value] = /^(\w+)\s*=\s*(.*)$/.exec(content) ?? [];
    if (name === undefined) continue;
    if (!/^\s/.test(line)) block = "";
    if (value === "") block = `${name}.`;
    else section[block + name] = value;
  }
  return sections;
}

// No test may reach AWS or a metadata address, or use the credentials of whoever runs it.
import { devNull } from "node:os";

export const SECRET = "dummy-secret";

for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) delete process.env[name];
Object.assign(process.env, {
  AWS_ACCESS_KEY_ID: "writer",
  AWS_SECRET_ACCESS_KEY: SECRET,
  AWS_ENDPOINT_URL: "http://127.0.0.1:1",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
});

/** Runs `work` in this process with other variables. An empty value removes one. */
export async function withVariables(variables, work) {
  const before = { ...process.env };
  const assign = (name, value) => (value ? Object.assign(process.env, { [name]: value }) : delete process.env[name]);
  for (const [name, value] of Object.entries(variables)) assign(name, value);
  try {
    return await work();
  } finally {
    for (const name of Object.keys(variables)) assign(name, before[name]);
  }
}

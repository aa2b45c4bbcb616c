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

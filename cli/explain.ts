import { serverOf } from "../operations/blame-server.ts";

const NO_NETWORK = /^(ECONNREFUSED|ECONNRESET|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|E(HOST|NET)UNREACH)$/;
const BAD_CREDENTIALS =
  /^(ExpiredToken|InvalidClientTokenId|UnrecognizedClient|InvalidAccessKeyId|SignatureDoesNotMatch)/;

/** Any failure as one sentence that says what to do, without a stack trace. */
export function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { name, cause } = error;
  const message = error.message.replace(/\s*[\r\n]\s*/g, " ");
  const { code = "" } = (cause ?? error) as { code?: string };
  const server = serverOf(error);

  if (name === "CredentialsProviderError" || name === "TokenProviderError") {
    return "No AWS credentials were found; sign in or set AWS_PROFILE, or pass --local DIR.";
  }
  if (BAD_CREDENTIALS.test(name)) {
    return "AWS refused the credentials as wrong or expired; sign in again.";
  }
  if (message === "Region is missing") {
    return "No AWS region is set; set AWS_REGION with your credentials, or pass --local DIR.";
  }
  if (name.startsWith("AccessDenied")) return `AWS denied a permission that this needs: ${message}`;
  if (server || NO_NETWORK.test(code) || name === "TimeoutError") {
    // A `fetch` that timed out has a number for a code.
    const why =
      (typeof code === "string" && code) || (name === "TimeoutError" ? "timeout" : message);
    const who = server ?? "A server";
    return `${who} could not be reached (${why}); check the network and try again.`;
  }
  return message || name;
}

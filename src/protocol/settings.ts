/** Removes the spaces and the "Bot" prefix that a pasted token may have. */
export function cleanToken(token: string): string {
  return token.trim().replace(/^Bot\s+/i, "");
}

/** The root of Discord's API, with no version and no trailing slash. */
export function apiRoot(setting: string | undefined): string {
  return setting?.trim().replace(/(?:\/v\d+)?\/*$/, "") || "https://discord.com/api";
}

/** Hides each of `secrets`, and the tokens in webhook and interaction URLs. */
export function redact(text: string, secrets: readonly (string | undefined)[]): string {
  let result = text.replace(/(\/(?:webhooks|interactions)\/\d+\/)[\w.-]+/g, "$1[hidden]");
  for (const secret of secrets) if (secret) result = result.replaceAll(secret, "[hidden]");
  return result;
}

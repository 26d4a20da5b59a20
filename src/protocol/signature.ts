export const TIMESTAMP_HEADER = "x-edgecog-timestamp";
export const SIGNATURE_HEADER = "x-edgecog-signature";

/** How far a signed timestamp may lie from the receiver's clock, either way, before the request is refused. */
export const MAX_SKEW_SECONDS = 300;

const encoder = new TextEncoder();

/** Whether `timestamp`, in Unix seconds, is within `MAX_SKEW_SECONDS` of now. */
export function isFresh(timestamp: string): boolean {
  return /^\d{1,12}$/.test(timestamp) && Math.abs(Date.now() / 1000 - Number(timestamp)) <= MAX_SKEW_SECONDS;
}

/** Signs and checks requests with HMAC-SHA-256 over `<timestamp>.<body>`. */
export class Signer {
  readonly #key;

  constructor(secret: string) {
    const algorithm = { name: "HMAC", hash: "SHA-256" };
    this.#key = crypto.subtle.importKey("raw", encoder.encode(secret), algorithm, false, ["sign", "verify"]);
  }

  async headers(body: string, now: number = Date.now()): Promise<Record<string, string>> {
    const timestamp = String(Math.floor(now / 1000));
    const mac = await crypto.subtle.sign("HMAC", await this.#key, encoder.encode(`${timestamp}.${body}`));
    const hex = Array.from(new Uint8Array(mac), (byte) => byte.toString(16).padStart(2, "0")).join("");
    return { [TIMESTAMP_HEADER]: timestamp, [SIGNATURE_HEADER]: hex };
  }

  async verify(timestamp: string, signature: string, body: string): Promise<boolean> {
    if (!/^[0-9a-f]{64}$/.test(signature)) return false;
    const mac = Uint8Array.from(signature.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
    return crypto.subtle.verify("HMAC", await this.#key, mac, encoder.encode(`${timestamp}.${body}`));
  }
}

import { md5 } from "@noble/hashes/legacy.js";
import { sha256, sha512_256 } from "@noble/hashes/sha2.js";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils.js";

const HASHES = new Map<string, (data: Uint8Array) => Uint8Array>([
  ["MD5", md5],
  ["SHA-256", sha256],
  ["SHA-512-256", sha512_256],
]);

export interface Challenge {
  params: Map<string, string>;
  hash(data: string | Uint8Array): string;
  qop: "auth" | "auth-int" | undefined;
}

export interface DigestInputs {
  username: string;
  password: string;
  method: string;
  uri: string;
  body: Uint8Array;
  cnonce: string;
}

/**
 * Returns the first supported digest challenge in a `WWW-Authenticate` header, or `undefined` if it has none. A server
 * lists its challenges in order of preference.
 */
export function findChallenge(header: string): Challenge | undefined {
  const offers: Map<string, string>[] = [];
  let current: Map<string, string> | undefined;
  for (const [, word = "", quoted, bare] of header.matchAll(
    /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g,
  )) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare;
    if (value !== undefined) current?.set(word.toLowerCase(), value);
    else {
      current = new Map();
      if (word.toLowerCase() === "digest") offers.push(current);
    }
  }
  for (const params of offers) {
    const digest = HASHES.get((params.get("algorithm") ?? "MD5").toUpperCase().replace(/-SESS$/, ""));
    const qops = params
      .get("qop")
      ?.toLowerCase()
      .split(/[\s,]+/);
    const qop = (["auth", "auth-int"] as const).find((name) => qops?.includes(name));
    if (!digest || !params.has("nonce") || (qops && !qop)) continue;
    return { params, qop, hash: (data) => bytesToHex(digest(typeof data === "string" ? utf8ToBytes(data) : data)) };
  }
  return undefined;
}

const quote = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

function nameField(username: string): string {
  if (/^[ -~]*$/.test(username)) return `username=${quote(username)}`;
  const encoded = encodeURIComponent(username).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `username*=UTF-8''${encoded}`;
}

/**
 * Returns the `Authorization` header that answers a digest challenge. A challenge is never reused for a later request,
 * so the nonce count is always 1.
 */
export function answerChallenge({ params, hash, qop }: Challenge, inputs: DigestInputs): string {
  const { method, uri, body, cnonce } = inputs;
  const [username, password] = [inputs.username.normalize(), inputs.password.normalize()];
  const { realm = "", nonce = "", algorithm, opaque, userhash } = Object.fromEntries(params);
  const count = "00000001";
  const isSession = /-sess$/i.test(algorithm ?? "");
  const hidesName = userhash?.toLowerCase() === "true";

  const login = hash(`${username}:${realm}:${password}`);
  const secret = isSession ? hash(`${login}:${nonce}:${cnonce}`) : login;
  const target = hash(qop === "auth-int" ? `${method}:${uri}:${hash(body)}` : `${method}:${uri}`);
  const proof = hash([secret, nonce, ...(qop ? [count, cnonce, qop] : []), target].join(":"));

  const fields = [
    nameField(hidesName ? hash(`${username}:${realm}`) : username),
    `realm=${quote(realm)}, nonce=${quote(nonce)}, uri=${quote(uri)}, response="${proof}"`,
    algorithm && `algorithm=${algorithm}`,
    qop && `qop=${qop}, nc=${count}`,
    (qop || isSession) && `cnonce=${quote(cnonce)}`,
    opaque !== undefined && `opaque=${quote(opaque)}`,
    hidesName && "userhash=true",
  ];
  return `Digest ${fields.filter(Boolean).join(", ")}`;
}

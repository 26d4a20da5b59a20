import { createHash, createHmac, createPublicKey, verify } from "node:crypto";

const nameOf = (algorithm) => String(algorithm.name ?? algorithm).toLowerCase();
const bytesOf = (data) => Buffer.from(data instanceof ArrayBuffer ? new Uint8Array(data) : data);
const hmac = ({ raw, hash }, data) => createHmac(nameOf(hash), raw).update(bytesOf(data)).digest();

/** The part of Web Crypto that a bot uses. Node's own answers from a thread pool, at a moment that no seed decides. */
export const subtle = {
  importKey: async (_format, raw, { hash }) => ({ raw: bytesOf(raw), hash }),
  digest: async (algorithm, data) =>
    Uint8Array.from(createHash(nameOf(algorithm)).update(bytesOf(data)).digest()).buffer,
  sign: async (_algorithm, key, data) => Uint8Array.from(hmac(key, data)).buffer,
  async verify(algorithm, key, signature, data) {
    if (nameOf(algorithm) === "hmac") return hmac(key, data).equals(bytesOf(signature));
    const jwk = { kty: "OKP", crv: "Ed25519", x: key.raw.toString("base64url") };
    return verify(null, bytesOf(data), createPublicKey({ key: jwk, format: "jwk" }), bytesOf(signature));
  },
};

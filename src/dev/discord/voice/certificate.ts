import { generateKeyPairSync, randomBytes, sign, X509Certificate } from "node:crypto";
import tls from "node:tls";

let made: { key: string; cert: string } | undefined;

/**
 * Returns this process's self-signed certificate for 127.0.0.1. @discordjs/voice connects only over TLS, and Node
 * cannot create certificates, so the certificate is encoded here (RFC 5280). Its key never leaves memory, and it cannot
 * sign other certificates.
 */
export function loopbackCertificate(): { key: string; cert: string } {
  if (made) return made;
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const hex = (text: string): Buffer => Buffer.from(text, "hex");
  const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
  const time = (days: number): Buffer =>
    der(0x17, Buffer.from(new Date(Date.now() + days * 86_400_000).toISOString().replace(/^\d\d|\.\d+|[-:T]/g, "")));
  const ecdsaWithSha256 = sequence(der(6, hex("2a8648ce3d040302")));
  const commonName = der(0x0c, Buffer.from(`edgecog local voice ${randomBytes(4).toString("hex")}`));
  const name = sequence(der(0x31, sequence(der(6, hex("550403")), commonName)));
  const loopbackOnly = sequence(der(6, hex("551d11")), der(4, sequence(der(0x87, hex("7f000001")))));
  const noAuthority = sequence(der(6, hex("551d13")), der(1, hex("ff")), der(4, sequence()));
  const body = sequence(
    ...[der(0xa0, der(2, hex("02"))), der(2, hex("01")), ecdsaWithSha256, name, sequence(time(-1), time(365)), name],
    ...[publicKey.export({ format: "der", type: "spki" }), der(0xa3, sequence(loopbackOnly, noAuthority))],
  );
  const certificate = sequence(body, ecdsaWithSha256, der(3, hex("00"), sign("sha256", body, privateKey)));
  made = {
    key: String(privateKey.export({ format: "pem", type: "pkcs8" })),
    cert: String(new X509Certificate(certificate)),
  };
  return made;
}

let isTrusted = false;

/**
 * Makes a bridge in this process trust the certificate. A bridge in its own process gets NODE_EXTRA_CA_CERTS instead.
 */
export function trustLoopbackCertificate(): void {
  if (isTrusted) return;
  if (!tls.setDefaultCACertificates)
    throw new Error(`The local voice server needs Node 22.19, 24.5 or later, and this is ${process.versions.node}.`);
  tls.setDefaultCACertificates([...tls.getCACertificates(), loopbackCertificate().cert]);
  isTrusted = true;
}

function der(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([tag, ...derLength(content.length)]), content]);
}

function derLength(length: number): number[] {
  if (length < 0x80) return [length];
  return length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
}

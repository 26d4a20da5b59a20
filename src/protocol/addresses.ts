// The index leaves this file out, so that only those who guard addresses bundle ipaddr.js.
import ipaddr from "ipaddr.js";

/** Endings that only a machine itself or its own network resolves. */
const LOCAL_NAME = /\.(?:localhost|localdomain\d?|local|internal|intranet|private|corp|home|lan|arpa)$/;

/** `URL` has already turned octal, hex, short, percent-encoded and full-width spellings into the plain one. */
export const hostOf = ({ hostname }: URL): string => hostname.replace(/\.$/, "");

/** Whether a host, with an IPv6 address in its brackets, may be on the internet. This does not look a name up. */
export function isPublic(host: string): boolean {
  if (host.startsWith("[")) {
    const address = ipaddr.IPv6.parse(host.slice(1, -1));
    // ipaddr.js calls all that it has no name for unicast, such as ::7f00:1. The internet's part is 2000::/3.
    return address.range() === "unicast" && address.match(ipaddr.IPv6.parseCIDR("2000::/3"));
  }
  if (ipaddr.IPv4.isValid(host)) return ipaddr.IPv4.parse(host).range() === "unicast";
  const labels = host.split(".");
  return labels.length > 1 && !labels.includes("") && !LOCAL_NAME.test(host);
}

// The index does not export this file, so that ipaddr.js is bundled only with the code that checks addresses.
import ipaddr from "ipaddr.js";

/** The domain suffixes that resolve only on the machine itself or on its own network. */
const LOCAL_NAME = /\.(?:localhost|localdomain\d?|local|internal|intranet|private|corp|home|lan|arpa)$/;

/**
 * Returns a URL's host name without a final dot. `URL` has already normalised octal, hex, short, percent-encoded and
 * full-width spellings.
 */
export const hostOf = ({ hostname }: URL): string => hostname.replace(/\.$/, "");

/** Whether a host may be on the public internet. An IPv6 address must be in brackets. No DNS lookup is made. */
export function isPublic(host: string): boolean {
  if (host.startsWith("[")) {
    const address = ipaddr.IPv6.parse(host.slice(1, -1));
    // ipaddr.js reports any range that it does not know as unicast, such as ::7f00:1. Only 2000::/3 is public.
    return address.range() === "unicast" && address.match(ipaddr.IPv6.parseCIDR("2000::/3"));
  }
  if (ipaddr.IPv4.isValid(host)) return ipaddr.IPv4.parse(host).range() === "unicast";
  const labels = host.split(".");
  return labels.length > 1 && !labels.includes("") && !LOCAL_NAME.test(host);
}

import { DefinitionError } from "../../errors/index.ts";
import { hostOf, isPublic } from "../../protocol/addresses.ts";
import { atEachHop } from "../chain.ts";
import { HttpAddressError } from "../errors.ts";
import { checkUrl } from "../request.ts";
import type { Middleware } from "../types.ts";

function toMatcher(entry: string): (url: URL) => boolean {
  const [, wildcard, name, port] = /^(\*\.)?([^\s/?#@*:[\]]+|\[[^\]]+\])(?::(\d+))?$/.exec(entry) ?? [];
  const parsed = name && URL.parse(`http://${name}`);
  if (!parsed) {
    throw new DefinitionError(
      'An entry in the `allow` list of addressGuard is no host name. Write it as "example.com", "*.example.com" or "example.com:8443".',
    );
  }
  const host = hostOf(parsed);
  return (url) =>
    (wildcard ? hostOf(url).endsWith(`.${host}`) : hostOf(url) === host) &&
    (port ? port === (url.port || (url.protocol === "https:" ? "443" : "80")) : url.port === "");
}

/**
 * Creates a middleware for fetching URLs that users supply. It refuses loopback, private, link-local and reserved
 * addresses and local host names, also at each redirect. With `allow`, only the listed hosts pass. The guard does not
 * resolve names, so without `allow`, a public name that resolves to a private address passes.
 *
 * ```ts
 * const web = createClient({ middleware: [addressGuard()] });
 * command({
 *   name: "status",
 *   args: { url: arg.url() },
 *   run: async (ctx, { url }) => ctx.reply(`It answered ${(await web.head(url, { ctx })).status}.`),
 * });
 * ```
 */
export function addressGuard({ allow }: { allow?: readonly string[] } = {}): Middleware {
  const allowed = allow?.map(toMatcher);
  const check = (request: Request): Request => {
    const url = new URL(request.url);
    checkUrl(url);
    if (allowed ? allowed.some((matches) => matches(url)) : isPublic(hostOf(url))) return request;
    const why = allowed
      ? "is not on the guard's allow-list. Use a host that is"
      : "is not public. Use a public address";
    throw new HttpAddressError(`${url.host} ${why}.`);
  };
  return (request, next) => atEachHop(next, (hop, send) => send(check(hop)))(check(request));
}

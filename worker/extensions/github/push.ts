import { escapeMarkdown } from "edgecog";

const MAX_COMMITS = 5;
const MAX_LINK = 300;

/** The fields of GitHub's push event that are shown. A sender can leave out any of them, or give it another type. */
export interface Push {
  ref?: unknown;
  compare?: unknown;
  deleted?: unknown;
  forced?: unknown;
  repository?: { full_name?: unknown };
  pusher?: { name?: unknown };
  commits?: ({ id?: unknown; message?: unknown } | null)[];
}

/** Returns the first line of someone's text, shortened and with its markdown escaped. */
function plain(value: unknown, max = 80): string {
  const characters = [...(String(value ?? "").split(/[\r\n]/, 1)[0] ?? "").slice(0, 2 * max + 2)];
  return escapeMarkdown(characters.length > max ? `${characters.slice(0, max).join("")}…` : characters.join(""));
}

export function describePush(push: Push): string {
  const commits = Array.isArray(push.commits) ? push.commits : [];
  const where = `${plain(String(push.ref).replace(/^refs\/(?:heads|tags)\//, ""))} of **${plain(push.repository?.full_name)}**`;
  const noun = commits.length === 1 ? "commit" : "commits";
  const count = commits.length === 0 ? "" : `${commits.length} ${noun} to `;
  const did = push.deleted ? "deleted " : `${push.forced ? "force-pushed" : "pushed"} ${count}`;
  const link = URL.parse(String(push.compare));
  return [
    `${plain(push.pusher?.name)} ${did}${where}`,
    ...commits
      .slice(-MAX_COMMITS)
      .map((commit) => `\`${/^[\da-f]{7}/.exec(String(commit?.id)) ?? "?"}\` ${plain(commit?.message)}`),
    ...(link?.protocol === "https:" && link.href.length <= MAX_LINK && !push.deleted ? [`<${link.href}>`] : []),
  ].join("\n");
}

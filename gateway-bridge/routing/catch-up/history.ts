import type { APIMessage } from "discord-api-types/v10";
import { isLater } from "../../../src/protocol/index.ts";
import type { Rest } from "../../gateway/rest.ts";
import { byAge, latestOf } from "../../snowflakes.ts";
import type { Reason } from "./report.ts";
import type { MissedSpan } from "./spans.ts";

const PAGE = 100;
const MAX_PAGES = 5;

/**
 * Fetches a channel's missed messages that are later than the id `oldest`, oldest first. If they fill more than
 * `MAX_PAGES` requests, the middle ones are left out: the first messages may answer an open wait, and the last may be
 * commands that are still fresh enough to run. `left` lists the reasons why messages were left out.
 */
export async function fetchHistory(
  rest: Rest,
  { channelId, after, lastMessageId: until }: MissedSpan,
  oldest: string,
): Promise<{ messages: APIMessage[]; left: Reason[] }> {
  if (!isLater(until, oldest)) return { messages: [], left: ["old"] };
  const page = async (query: string): Promise<APIMessage[]> => {
    const messages = await rest.list<APIMessage>(`/channels/${channelId}/messages?${query}&limit=${PAGE}`);
    return messages.sort((one, other) => byAge(one.id, other.id));
  };
  const first = (await page(`after=${after}`)).filter(({ id }) => !isLater(id, until));
  const reached = latestOf(first.at(-1)?.id ?? after, oldest);
  const last: APIMessage[] = [];
  let isWhole = first.length < PAGE || reached === until;
  for (let pages = 1; !isWhole && pages < MAX_PAGES; pages++) {
    const earlier = await page(`before=${last[0]?.id ?? BigInt(until) + 1n}`);
    const unseen = earlier.filter(({ id }) => isLater(id, reached));
    last.unshift(...unseen);
    isWhole = unseen.length < PAGE;
  }
  const fresh = first.filter(({ id }) => isLater(id, oldest));
  const left: Reason[] = isWhole ? [] : ["crowded"];
  return { messages: [...fresh, ...last], left: fresh.length < first.length ? [...left, "old"] : left };
}

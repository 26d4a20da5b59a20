import {
  type APIAttachment,
  type APIGuildScheduledEvent,
  type APIInvite,
  type APIStickerItem,
  ApplicationCommandOptionType as OptionType,
} from "discord-api-types/v10";
import { Emoji, Guild, unicodeEmoji } from "../../discord/index.ts";
import { escapeMarkdown, phrase } from "../../text/index.ts";
import { isSnowflake } from "../../values/index.ts";
import { type Converter, MISMATCH, Mismatch } from "../converter.ts";
import type { Lookups } from "../lookups.ts";
import { unbracket } from "./formats.ts";
import { byIdOrName, looseName, nameAndId, onlyMatch } from "./names.ts";

export function emoji(): Converter<Emoji> {
  return {
    expected: phrase("expected.emoji"),
    async convert(word, lookups) {
      const [, animated, name = "", id] = /^<(a?):(\w{2,32}):(\d{15,20})>$/.exec(word) ?? [];
      if (id) return new Emoji({ id, name, animated: animated === "a" });
      if (word.length > 64) return MISMATCH;
      const unicode = unicodeEmoji(word);
      if (unicode) return new Emoji({ id: null, name: unicode });
      const matches = await lookups.cached(`emoji ${word}`, async (cache) =>
        byIdOrName((await cache.guild()).emojis, word, word.replace(/^:(.+):$/, "$1")),
      );
      const found = onlyMatch(matches ?? [], nameAndId);
      return found instanceof Mismatch ? found : new Emoji(found);
    },
  };
}

export function sticker(): Converter<APIStickerItem> {
  return {
    expected: phrase("expected.sticker"),
    implied: (lookups) => lookups.next("sticker", lookups.held.stickers)?.id,
    async convert(word, lookups) {
      const held = lookups.held.stickers.find(({ id }) => id === word);
      if (held) return held;
      const matches = await lookups.cached(`sticker ${word}`, async (cache) =>
        byIdOrName((await cache.guild()).stickers ?? [], word, word),
      );
      return onlyMatch(matches ?? [], nameAndId);
    },
  };
}

export function attachment(): Converter<APIAttachment> {
  return {
    expected: phrase("expected.attachment"),
    option: { type: OptionType.Attachment },
    words: "none",
    implied: (lookups) => lookups.next("attachment", lookups.held.attachments)?.id,
    convert: (word, { held }) => held.attachments.find(({ id }) => id === word) ?? MISMATCH,
  };
}

export function invite(): Converter<APIInvite> {
  return {
    expected: phrase("expected.invite"),
    async convert(word, lookups) {
      const code =
        /^(?:(?:https?:\/\/)?(?:www\.)?discord(?:\.gg|(?:app)?\.com\/invite)\/)?([\w-]{2,32})\/?(?:\?\S*)?$/i.exec(
          unbracket(word),
        )?.[1];
      return (code && (await lookups.request(`invite ${code}`, () => lookups.ctx.api.invites.get(code)))) || MISMATCH;
    },
  };
}

export function guild(): Converter<Guild> {
  return {
    expected: phrase("expected.guild"),
    async convert(word, lookups) {
      const { ctx, link } = lookups;
      const here = await lookups.cached("guild", (cache) => cache.guild());
      if (here && (word === here.id || looseName(word) === looseName(here.name))) return new Guild(link, here);
      const isMember =
        isSnowflake(word) &&
        (await lookups.request(`member of ${word}`, () => ctx.api.guilds.getMember(word, ctx.author.id)));
      const raw = isMember && (await lookups.request(`guild ${word}`, () => ctx.api.guilds.get(word)));
      return raw ? new Guild(link, raw) : MISMATCH;
    },
  };
}

export function scheduledEvent(): Converter<APIGuildScheduledEvent> {
  return {
    expected: phrase("expected.scheduled-event"),
    async convert(word, lookups) {
      const { guild: here, api } = lookups.ctx;
      const id =
        /^https:\/\/\S+(?:\/events\/\d+\/|[?&]event=)(\d{15,20})\/?$/.exec(unbracket(word).slice(0, 200))?.[1] ?? word;
      const events = here && (await lookups.request("events", () => api.guilds.getScheduledEvents(here.id)));
      const visible: APIGuildScheduledEvent[] = [];
      for (const event of events ?? []) {
        const fits = event.id === id || looseName(event.name) === looseName(word);
        if (fits && (!event.channel_id || (await lookups.visibleChannel(event.channel_id)))) visible.push(event);
      }
      return onlyMatch(byIdOrName(visible, id, word), nameAndId);
    },
  };
}

async function nameOfMention(mark: string, id: string, lookups: Lookups): Promise<string> {
  if (mark === "#") return `#${(await lookups.visibleChannel(id))?.name ?? "unknown"}`;
  if (mark === "@&") {
    const name = await lookups.cached(
      `name of role ${id}`,
      async (cache) => (await cache.guild()).roles.find((role) => role.id === id)?.name,
    );
    return `@${name?.replace(/^@/, "") ?? "unknown-role"}`;
  }
  const member = await lookups.member(id);
  const user = member?.user ?? lookups.held.users[id];
  return `@${member?.nick ?? user?.global_name ?? user?.username ?? "unknown-user"}`;
}

export function cleanContent(options: { escapeMarkdown?: boolean }): Converter<string> {
  const mention = /<(@[!&]?|#)(\d{15,20})>/g;
  return {
    expected: phrase("expected.string"),
    words: "any",
    async convert(word, lookups) {
      const names: string[] = [];
      for (const [, mark = "", id = ""] of word.matchAll(mention)) names.push(await nameOfMention(mark, id, lookups));
      // A zero-width space after an @ keeps it from pinging. It is added after the mentions have been replaced by
      // names, because a name can itself look like a mention.
      const text = word
        .replace(mention, () => names.shift() ?? "")
        .replace(/@(?=everyone|here|[!&]?\d{15})/g, "@\u200B");
      return options.escapeMarkdown ? escapeMarkdown(text) : text;
    },
  };
}

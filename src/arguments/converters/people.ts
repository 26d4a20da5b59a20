import { type APIGuildMember, ApplicationCommandOptionType as OptionType } from "discord-api-types/v10";
import { Member, Role, User } from "../../discord/index.ts";
import { phrase } from "../../text/index.ts";
import { type Converter, MISMATCH, Mismatch } from "../converter.ts";
import type { Lookups } from "../lookups.ts";
import { byIdOrName, idIn, nameAndId, named, onlyMatch } from "./names.ts";

const MAX_NAME_LENGTH = 64;
const USER_MENTION = /^@!?$/;

const namesOf = ({ user, nick }: APIGuildMember): (string | null | undefined)[] => [
  user.username,
  user.global_name,
  nick,
  // Bots still have discriminators.
  Number(user.discriminator) ? `${user.username}#${user.discriminator}` : undefined,
];

async function memberNamed(word: string, lookups: Lookups): Promise<APIGuildMember | Mismatch> {
  const { guild, member } = lookups.ctx;
  const name = word.replace(/^[@#]/, "");
  if (!guild || !name.trim() || name.length > MAX_NAME_LENGTH || /^<[@#].*>$/.test(word)) return MISMATCH;
  // User names are unique and win over other names, so a word that is the author's user name needs no search.
  if (member?.user.username === word) return member.raw;
  if (!lookups.held.botInGuild) return MISMATCH;
  // Discord's search does not normalise Unicode, so each distinct form of the name needs its own request.
  for (const query of new Set([
    name.normalize("NFC"),
    name.normalize("NFD"),
    word,
    name.replace(/(?<=.)#\d{4}$/, ""),
  ])) {
    const what = `members named ${word} by ${query}`;
    const search = (): Promise<APIGuildMember[]> =>
      lookups.link.cached(
        guild.id,
        what,
        async (cache) => named(await cache.searchMembers(query), word, namesOf).slice(0, 10),
        true,
      );
    const matches = await lookups.request(what, search);
    if (matches?.length) return onlyMatch(matches, ({ user }) => user.username);
  }
  return MISMATCH;
}

export function member(): Converter<Member> {
  return {
    expected: phrase("expected.member"),
    // As in discord.py, a `.rest()` text that names no member is not tried again without its quotes. They can be part
    // of a nickname, and a near miss could ban the wrong person.
    keepsQuotes: true,
    option: { type: OptionType.User },
    async convert(word, lookups) {
      const id = idIn(word, USER_MENTION);
      const found = id ? ((await lookups.member(id)) ?? MISMATCH) : await memberNamed(word, lookups);
      return found instanceof Mismatch ? found : new Member(lookups.link, found, lookups.ctx.guild?.id ?? "");
    },
  };
}

export function user(): Converter<User> {
  return {
    expected: phrase("expected.user"),
    option: { type: OptionType.User },
    async convert(word, lookups) {
      const { ctx, held, link } = lookups;
      const id = idIn(word, USER_MENTION);
      if (id && held.roles[id]) return MISMATCH;
      if (id) {
        const raw = held.users[id] ?? (await lookups.request(`user ${id}`, () => ctx.api.users.get(id)));
        return raw ? new User(link, raw) : MISMATCH;
      }
      if (!ctx.guild) return named([ctx.author], word, ({ raw }) => [raw.username, raw.global_name])[0] ?? MISMATCH;
      const found = await memberNamed(word, lookups);
      return found instanceof Mismatch ? found : new User(link, found.user);
    },
  };
}

export function role(): Converter<Role> {
  return {
    expected: phrase("expected.role"),
    option: { type: OptionType.Role },
    async convert(word, lookups) {
      const id = idIn(word, /^@&$/);
      const held = lookups.held.roles[id ?? ""];
      const matches = held
        ? [held]
        : await lookups.cached(`role ${word}`, async (cache) => byIdOrName((await cache.guild()).roles, id, word));
      const found = onlyMatch(matches ?? [], nameAndId);
      return found instanceof Mismatch ? found : new Role(found, lookups.ctx.guild?.id ?? "");
    },
  };
}

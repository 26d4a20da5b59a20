import { ChannelType, PermissionFlagsBits } from "discord-api-types/v10";
import { expect, test } from "vitest";
import { sourceOfInteraction } from "../../src/interactions/source.ts";

const { SendMessages, SendMessagesInThreads } = PermissionFlagsBits;

test.each([
  [ChannelType.GuildText, SendMessages, 0n],
  [ChannelType.PublicThread, 0n, SendMessages],
])("an interaction's right to send follows its channel's type, %i", (type, user, bot) => {
  const { permissions } = sourceOfInteraction({
    channel: { id: "1", type },
    member: { user: { id: "2" }, permissions: String(SendMessages) },
    app_permissions: String(SendMessagesInThreads),
  });
  expect([permissions.user, permissions.bot].map((bits) => BigInt(bits) & SendMessages)).toEqual([user, bot]);
});

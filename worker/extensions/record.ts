import { botHasPermissions, command, extension, guildOnly, hasPermissions } from "edgecog";
import { type EndReason, recorder } from "edgecog/voice";

const WHY: Partial<Record<EndReason, string>> = {
  "time-limit": "It reached its limit of an hour.",
  "size-limit": "It reached its greatest size.",
  unloaded: "This extension was turned off.",
  disconnected: "I was taken out of the channel.",
};

const minutes = recorder("record", {
  // At this quality, an hour is about 11 MB for a speaker who never pauses.
  quality: "speech",
  keep: "1d",
  async onEnd(ctx, recording) {
    const { channelId, ended = "stopped", speakers, gaps, duration } = recording;
    const lines = [`I have stopped recording <#${channelId}>, after ${clock(duration)}.`];
    if (ended !== "stopped") lines.push(WHY[ended] ?? `I could not go on (${ended}).`);
    if (gaps.length > 0)
      lines.push(
        `Missing: ${gaps
          .slice(0, 10)
          .map(({ from, to }) => `${clock(from)}–${clock(to)}`)
          .join(", ")}.`,
      );
    if (speakers.length === 0) lines.push("Nobody spoke.");
    await ctx.send(lines.join(" "));
    for (const userId of speakers) {
      const { username } = await ctx.api.users.get(userId);
      for (const file of await recording.files(userId, { name: username })) await ctx.send({ files: [file] });
    }
  },
});

function clock(ms: number): string {
  const seconds = Math.round(ms / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

const start = command({
  name: "start",
  description: "Record the voice channel that you are in.",
  checks: [guildOnly(), botHasPermissions("AttachFiles")],
  async run(ctx) {
    let told: string | undefined;
    const beforeJoin = async (channelId: string): Promise<void> => {
      const notice = `🔴 I am recording <#${channelId}> for ${ctx.author.mention}, and will post the audio in <#${ctx.channel.id}>. Leave or mute yourself if you do not want that.`;
      // The notice also goes to the voice channel's own chat, which everyone who is recorded can see.
      if (ctx.channel.id !== channelId) await ctx.send(channelId, notice);
      await ctx.reply(notice);
      told = channelId;
    };
    await minutes.start(ctx, { beforeJoin }).catch(async (error: unknown) => {
      if (told) await ctx.send(told, "I could not start, so nothing is recorded.");
      throw error;
    });
  },
});

const stop = command({
  name: "stop",
  description: "Stop recording, and upload a file for each speaker.",
  async run(ctx) {
    await minutes.stop(ctx);
    await ctx.reply("Stopped.");
  },
});

const record = command({
  name: "record",
  description: "Record a voice channel.",
  slash: true,
  checks: [guildOnly(), hasPermissions("ModerateMembers")],
  subcommands: [start, stop],
});

export default extension({
  name: "record",
  description: "Record voice channels.",
  commands: [record],
  recorders: [minutes],
  loaded: false,
});

import { arg, type CommandContext, CommandError, command, extension, guildOnly, inlineCode, paginate } from "edgecog";
import { player, type Track, type TrackEndReason } from "edgecog/voice";

const QUIET: TrackEndReason[] = ["finished", "skipped", "stopped", "unloaded"];
const WHY: Partial<Record<TrackEndReason, string>> = {
  unreachable: "its address does not answer with a file",
  "private-address": "its address is not public",
  stalled: "its sound has stopped coming",
  unplayable: "it is no audio file",
  "missing-ffmpeg": "I can play only Ogg Opus until my owner installs ffmpeg",
  alone: "everyone has left",
  disconnected: "I was taken out of the channel",
};

const nameOf = ({ title = "" }: Track): string => inlineCode(title);

const music = player("music", {
  onStart: (ctx, track) => ctx.send(`Now playing ${nameOf(track)}.`),
  onEnd: (ctx, track, reason) =>
    QUIET.includes(reason) || ctx.send(`${nameOf(track)} has ended: ${WHY[reason] ?? reason}.`),
});

/** Only members in the bot's voice channel, and moderators, may cut a track short. */
async function isListening(ctx: CommandContext): Promise<boolean> {
  const [playing, channel] = [await music.current(ctx), await ctx.member?.voiceChannel()];
  if (!playing || playing.channelId === channel?.id || (await ctx.permissions()).has("MoveMembers")) return true;
  throw new CommandError(`Join <#${playing.channelId}> first.`);
}

const play = command({
  name: "play",
  description: "Play an audio file or a radio stream in your voice channel.",
  slash: true,
  checks: [guildOnly()],
  cooldown: { rate: 5, per: "1m" },
  args: { url: arg.url().describe("The address of the file or the stream") },
  async run(ctx, { url }) {
    const { hostname, pathname } = new URL(url);
    const track = await music.play(ctx, { url, title: pathname.split("/").at(-1) || hostname });
    await ctx.reply(`Queued ${nameOf(track)}, as number ${track.position + 1}.`);
  },
});

const cutting = (name: "skip" | "stop", done: string, description: string) =>
  command({
    name,
    description,
    slash: true,
    checks: [guildOnly(), isListening],
    async run(ctx) {
      const track = await music[name](ctx);
      await ctx.reply(track ? `${done} ${nameOf(track)}.` : "Nothing is playing.");
    },
  });

const queue = command({
  name: "queue",
  description: "List the tracks.",
  slash: true,
  checks: [guildOnly()],
  async run(ctx) {
    const tracks = [(await music.current(ctx)) ?? [], await music.queue(ctx)].flat();
    await paginate(
      ctx,
      tracks.map((track, index) => `${index + 1}. ${nameOf(track)}`).join("\n") || "Nothing is playing.",
    );
  },
});

export default extension({
  name: "music",
  description: "Play audio in voice channels.",
  commands: [
    play,
    cutting("skip", "Skipped", "Go on to the next track."),
    queue,
    cutting("stop", "Stopped", "Empty the queue, and leave."),
  ],
  players: [music],
  loaded: false,
});

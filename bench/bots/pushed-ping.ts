import { command, extension } from "edgecog";

export default extension({ name: "pushed", commands: [command({ name: "pong", run: (ctx) => ctx.reply("Pong") })] });

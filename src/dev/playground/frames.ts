const FRAME = /file:\/\/\S*\/bot\.js:(\d+):\d+/g;
const MODULE = /^\/\/ (\S+\.[cm]?[jt]sx?)$/;

/** A stack's frames point into a bundle that is on no disk. This gives each the name of the module that it is in. */
export function nameFrames(text: string, bundle: string): string {
  let lines: string[] | undefined;
  return text.replace(FRAME, (frame, number) => {
    lines ??= bundle.split("\n");
    const comment = lines.slice(0, Number(number)).findLast((line) => MODULE.test(line));
    return comment?.slice("// ".length) ?? frame;
  });
}

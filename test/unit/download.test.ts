// The guard on the addresses of tracks. No request leaves: the transport and the resolver are fakes.
import { expect, test } from "vitest";
import { download, guarded } from "../../gateway-bridge/voice/playing/download.ts";

const PRIVATE = "127.0.0.1 0x7f.1 2130706433 10.0.0.1 169.254.169.254 [::1] [::ffff:10.0.0.1] localhost printer.local";

test.for(PRIVATE.split(" "))("%s is refused, at once and after a redirect", async (host) => {
  const asked = [];
  const transport = async (url) => asked.push(url.host) && { status: 302, headers: { location: `http://${host}/a` } };
  for (const url of [`http://${host}/a`, "https://audio.example/a"])
    await expect(download(url, { transport })).rejects.toMatchObject({ reason: "private-address" });
  expect(asked).toEqual(["audio.example"]);
});

test.for(["/again", "file:///etc/passwd"])("a redirect to %s ends", async (location) => {
  const transport = async () => ({ status: 301, headers: { location } });
  await expect(download("https://audio.example", { transport })).rejects.toMatchObject({ reason: "unreachable" });
});

test.for([
  ["93.184.216.34", undefined],
  ["10.0.0.1", "private-address"],
  [[{ address: "2606:2800::1" }], undefined],
  [[{ address: "93.184.216.34" }, { address: "fd00::1" }], "private-address"],
])("a name that resolves to %j gives %s", async ([found, reason]) => {
  const look = guarded((_name, _options, answer) => answer(null, found));
  expect((await new Promise((resolve) => look("audio.example", {}, resolve)))?.reason).toBe(reason);
});

import { createHash } from "node:crypto";
import * as fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  addressGuard,
  cookieJar,
  createClient,
  digestAuth,
  logger,
  retry,
  tokenRefresh,
} from "../../src/http/index.ts";
import { answerChallenge, findChallenge } from "../../src/http/middleware/digest-answer.ts";
import { failure, serve } from "../support/server.ts";

const clientOf = ({ url }, ...middleware) => createClient({ baseUrl: url, middleware });

function fakeClock(options) {
  vi.useFakeTimers(options);
  onTestFinished(() => vi.useRealTimers());
}

describe("retry", () => {
  test("sends a body again whole, after a status, a cut body and a silence", async () => {
    const answers = [() => [503], (out) => void out.write("a", () => out.destroy()), () => {}, () => "done"];
    const server = await serve((_seen, response) => answers.shift()?.(response));
    const api = clientOf(server, retry({ retries: 3, delay: 1 }));
    expect(await api.put("/", { body: new Blob(["who", "le"]).stream(), idleTimeout: 500 }).text()).toBe("done");
    expect(server.requests.map(({ body }) => body)).toEqual(Array(4).fill("whole"));
  });

  test.each([
    ["GET", 503, {}, 3],
    ["GET", 404, {}, 1],
    ["GET", 404, { statuses: [404], retries: 1 }, 2],
    ["POST", 503, {}, 1],
    ["PATCH", 503, {}, 1],
    ["POST", 503, { methods: ["post"] }, 3],
  ])("of %s on %i with %j asks %i times", async (method, status, options, times) => {
    const server = await serve(() => [status, {}, "why"]);
    const error = await failure(clientOf(server, retry({ delay: 1, ...options })).request(method, "/"));
    expect([error.status, error.body, server.requests.length]).toEqual([status, "why", times]);
  });

  test("backs off, obeys Retry-After, and gives up on one that is too long", async () => {
    fakeClock({ now: 0 });
    vi.spyOn(Math, "random").mockReturnValue(0);
    onTestFinished(() => vi.restoreAllMocks());
    const after = ["", "soon", "7", new Date(15_000).toUTCString(), "11"];
    const times = [];
    const fetch = () =>
      times.push(Date.now()) && new Response(null, { status: 429, headers: { "retry-after": after.shift() } });
    const error = failure(createClient({ fetch, middleware: [retry({ retries: 9 })] }).get("https://api.example.com"));
    await vi.runAllTimersAsync();
    expect([(await error).status, times]).toEqual([429, [0, 500, 1500, 8500, 15_000]]);
    expect(() => retry({ retries: 11 })).toThrow("from 0 to 10");
  });
});

test("the logger reports outcomes without secrets", async () => {
  const server = await serve(({ url }, response) => (url === "/cut" ? void response.destroy() : [404]));
  const entries = [];
  const api = clientOf(
    server,
    logger((entry) => entries.push(entry)),
  );
  await failure(api.get("/hooks/SECRETSECRETSECRET/x?key=SECRET&SECRET#SECRET", { auth: { bearer: "SECRET" } }));
  await failure(api.post("/cut", { body: "SECRET" }));
  expect(entries).toEqual([
    { method: "GET", url: `${server.url}/hooks/***/x?key=***&***`, status: 404, ms: expect.any(Number) },
    { method: "POST", url: `${server.url}/cut`, error: "http-network", ms: expect.any(Number) },
  ]);
});

describe("token refresh", () => {
  async function start(options) {
    const state = { issued: 0, valid: 1, down: false };
    const server = await serve(({ url, headers, body }) => {
      if (url === "/token") return state.down ? [500] : `t${++state.issued}`;
      return Number(headers.authorization.slice(8)) >= state.valid ? `${headers.authorization}${body}` : [401];
    });
    const refresh = async () => ({ token: await api.post("/token", { middleware: [] }).text(), expiresIn: "1h" });
    const api = clientOf(server, tokenRefresh({ refresh, ...options }));
    const fifty = (each = (pending) => pending.text()) =>
      Promise.all(Array.from({ length: 50 }, () => each(api.post("/", { body: "!" }))));
    const refreshes = () => server.paths().filter((path) => path === "/token").length;
    return { state, server, api, fifty, refreshes };
  }

  test("happens once for 50 concurrent requests: at first, after a 401, and ahead of expiry", async () => {
    fakeClock({ toFake: ["Date"] });
    const { state, server, fifty, refreshes } = await start();
    expect(await fifty()).toEqual(Array(50).fill("Bearer t1!"));
    state.valid = 2;
    expect(await fifty()).toEqual(Array(50).fill("Bearer t2!"));
    vi.setSystemTime(Date.now() + 3_590_000);
    expect(await fifty()).toEqual(Array(50).fill("Bearer t3!"));
    expect([refreshes(), server.requests.length]).toEqual([3, 203]);
  });

  test("shares a failure, tries again later, and keeps a token that still holds", async () => {
    fakeClock({ toFake: ["Date"] });
    const { state, api, fifty, refreshes } = await start();
    state.down = true;
    expect((await fifty(failure)).map(({ status }) => status)).toEqual(Array(50).fill(500));
    expect(refreshes()).toBe(1);
    state.down = false;
    await api.get("/");
    state.down = true;
    vi.setSystemTime(Date.now() + 3_590_000);
    expect([await api.get("/").text(), refreshes()]).toEqual(["Bearer t1", 3]);
  });

  test("takes a second 401 as final", async () => {
    const { state, server, api } = await start();
    state.valid = 9;
    expect((await failure(api.get("/"))).status).toBe(401);
    expect(server.paths()).toEqual(["/token", "/", "/token", "/"]);
  });

  test("outlives the request that began it", async () => {
    const token = Promise.withResolvers();
    const refresh = vi.fn(() => token.promise);
    const { api } = await start({ refresh });
    expect((await failure(api.get("/", { timeout: 20 }))).code).toBe("http-timeout");
    const second = api.get("/").text();
    token.resolve({ token: "t5" });
    expect([await second, refresh.mock.calls.length]).toEqual(["Bearer t5", 1]);
  });

  test("that was lost, timer and all, is taken over by one of those that wait", async () => {
    fakeClock();
    const refresh = vi.fn(async () => ({ token: "new" })).mockReturnValueOnce(new Promise(() => {}));
    const fetch = ({ headers }) => new Response(headers.get("authorization"));
    const api = createClient({ baseUrl: "https://api.example.com", fetch, middleware: [tokenRefresh({ refresh })] });
    void api.get("/");
    await vi.advanceTimersByTimeAsync(1);
    vi.clearAllTimers();
    const others = Promise.all([1, 2, 3].map(() => api.get("/").text()));
    await vi.advanceTimersByTimeAsync(11_000);
    expect([await others, refresh.mock.calls.length, vi.getTimerCount()]).toEqual([Array(3).fill("Bearer new"), 2, 0]);
  });

  test("that waits for itself says how to mend it", async () => {
    const { api } = await start({ refresh: ({ signal }) => api.post("/token", { signal }), timeout: 30 });
    expect((await failure(api.get("/"))).message).toContain("middleware: []");
  });
});

describe("digest auth", () => {
  const answer = (header, given) => answerChallenge(findChallenge(header), { method: "GET", ...given });

  test.each([
    ["MD5", "8ca523f5e9506fed4657c9700eebdbec"],
    ["SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"],
  ])("gives RFC 7616's answer in 3.9.1 for %s", (algorithm, response) => {
    const header = `Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=${algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"`;
    const cnonce = "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ";
    const given = { username: "Mufasa", password: "Circle of Life", uri: "/dir/index.html", cnonce };
    expect(answer(header, given)).toContain(`response="${response}"`);
  });

  test("gives the answer for 3.9.2's inputs, by true SHA-512/256", () => {
    const header =
      'Digest realm="api@example.org", qop="auth", algorithm=SHA-512-256, nonce="5TsQWLVdgBdmrQ0XsxbDODV+57QdFR34I9HAbC/RVvkK"';
    const cnonce = "NTg6RKcb9boFIAS3KrFK9BGeh+iDa/sm6jUMp2wds69v";
    const given = { username: "Jäsøn Doe", password: "Secret, or not?", uri: "/doe.json", cnonce };
    const hashed = answer(`${header}, userhash=true`, given);
    expect(hashed).toContain('username="793263caabb707a56211940d90411ea4a575adeccb7e360aeb624ed06ece9b0b"');
    expect(hashed).toContain('response="3798d4131c277846293534c3edc11bd8a5e4cdcbff78b05db9d95eeb1cec68a5"');
    expect(answer(header, given)).toContain("username*=UTF-8''J%C3%A4s%C3%B8n%20Doe");
  });

  test("answers at each hop at home, renews a stale nonce, and stops at a wrong password", async () => {
    const hash = (...parts) => createHash("sha256").update(parts.join(":")).digest("hex");
    const offer = (nonce, more = "") => [
      401,
      {
        "www-authenticate": [
          'Basic realm="Digest, no"',
          'Digest algorithm=SHA-3, nonce="x"',
          `Digest realm="a, \\"b\\"", nonce="${nonce}", opaque="o", qop="auth-int", algorithm=SHA-256-sess${more}`,
        ],
      },
    ];
    const server = await serve(({ method, url, body, headers: { authorization = "" } }) => {
      const [nonce, cnonce] = [/ nonce="(\w+)"/, /cnonce="(\w+)"/].map((field) => field.exec(authorization)?.[1]);
      const secret = hash(hash("u", 'a, "b"', "p"), nonce, cnonce);
      const proof = hash(secret, nonce, "00000001", cnonce, "auth-int", hash(method, url, hash(body)));
      if (!authorization.includes(proof) || !authorization.includes('opaque="o"')) return offer("old");
      if (nonce === "old") return offer("new", ", stale=TRUE");
      return url === "/a" ? [307, { location: "/b?c" }] : body;
    });
    const post = (password) => clientOf(server, digestAuth({ username: "u", password })).post("/a", { body: "in" });
    expect(await post("p").text()).toBe("in");
    expect((await failure(post("wrong"))).status).toBe(401);
    expect(server.paths()).toEqual(["/a", "/a", "/a", "/b?c", "/b?c", "/b?c", "/a", "/a"]);
  });
});

describe("a cookie jar", () => {
  test.each([false, true])(
    "sends the cookie of a digest challenge with its answer, in either order: %s",
    async (isLast) => {
      const challenge = { "www-authenticate": 'Digest realm="r", nonce="n", qop="auth"', "set-cookie": "id=1" };
      const server = await serve(({ headers }) => (headers.authorization ? String(headers.cookie) : [401, challenge]));
      const both = [cookieJar(), digestAuth({ username: "u", password: "p" })];
      expect(
        await clientOf(server, ...(isLast ? both.reverse() : both))
          .get("/")
          .text(),
      ).toBe("id=1");
    },
  );

  test("takes cookies from redirects, keeps to their path and age, and can be saved", async () => {
    fakeClock({ toFake: ["Date"] });
    const cookies = ["id=1; Max-Age=60", "deep=2; Path=/deep", "far=3; Domain=example.com", "last=4"];
    const server = await serve(({ url, headers }) =>
      url === "/in" ? [302, { location: "/", "set-cookie": cookies }] : String(headers.cookie),
    );
    const jar = cookieJar();
    expect(await clientOf(server, jar).get("/in").text()).toBe("id=1; last=4");
    const api = clientOf(server, cookieJar(jar.save()));
    vi.setSystemTime(Date.now() + 40_000);
    expect(await api.get("/deep", { headers: { cookie: "own=0" } }).text()).toBe("own=0; deep=2; id=1; last=4");
    vi.setSystemTime(Date.now() + 40_000);
    expect(await api.get("/").text()).toBe("last=4");
  });

  test("refuses public suffixes and large cookies, and drops its oldest", () => {
    const [jar, url] = [cookieJar(), "https://a.co.uk/"];
    expect([jar.set(url, "a=1; Domain=co.uk"), jar.set(url, `a=${"1".repeat(4096)}`)]).toEqual([false, false]);
    for (let n = 0; n <= 300; n++) jar.set(url, `c${n}=1`);
    expect(Object.keys(jar.get(url))).toEqual(Array.from({ length: 300 }, (_, n) => `c${n + 1}`));
  });
});

test("no credential follows a redirect to another origin, or comes back from one", async () => {
  const challenge = [401, { "www-authenticate": 'Digest realm="r", nonce="n"' }];
  const other = await serve(({ url }) => {
    if (url === "/set") return [302, { location: "/ask", "set-cookie": "theirs=1" }];
    return url === "/ask" ? challenge : [302, { location: `${home.url}/end` }];
  });
  const home = await serve(({ url }) =>
    url === "/end" ? "end" : [302, { location: other.url + url.split("?")[0], "set-cookie": "id=SECRET" }],
  );
  const refresh = vi.fn(async () => ({ token: "SECRET" }));
  const own = (request, next) => {
    request.headers.set("x-signature", "SECRET");
    return next(request);
  };
  const api = createClient({
    baseUrl: home.url,
    query: { key: "SECRET" },
    headers: { "x-api-key": "SECRET", "user-agent": "bot" },
    middleware: [own, tokenRefresh({ refresh }), cookieJar(), digestAuth({ username: "SECRET", password: "p" })],
  });
  expect((await failure(api.get("/set"))).status).toBe(401);
  await api.get("/back", { auth: { username: "u", password: "p" }, middleware: [own] });
  expect(other.paths()).toEqual(["/set", "/ask", "/back"]);
  expect(other.requests[1].headers).toMatchObject({ "user-agent": "bot", cookie: "theirs=1" });
  expect(JSON.stringify([other.requests, home.requests.at(-1)])).not.toMatch(/SECRET|authorization/);
  expect(refresh).toHaveBeenCalledTimes(1);
});

describe("the guard, on a fake fetch", () => {
  const START = "https://start.example.com/";

  /** Gives the outcome, and what was sent. START redirects to `location`. */
  async function visit(url, { location, middleware = [addressGuard()], verb = "get" } = {}) {
    const sent = [];
    const fetch = (request) => {
      sent.push(request.url);
      return request.url === START ? new Response(null, { status: 302, headers: { location } }) : new Response();
    };
    const outcome = await createClient({ fetch, middleware })
      [verb](url)
      .then(
        () => "ok",
        ({ code }) => code,
      );
    return [outcome, ...sent];
  }

  async function expectRefused(url) {
    expect(await visit(url), url).toEqual(["http-address"]);
    const location = url.replace(/[^ -~]/gu, encodeURIComponent);
    expect(await visit(START, { location }), url).toEqual(["http-address", START]);
  }

  test("refuses what is not public, at first and after a redirect", async () => {
    const hosts = `127.0.0.1 127.1 2130706433 0x7f000001 0177.0.0.1 127.0.0.1. 127.0.0.1.. %31%32%37.0.0.1 ①②⑦。0。0。1 0
      10.0.0.1 172.31.0.1 192.168.1.1 169.254.1.1 100.64.0.1 198.18.0.1 224.0.0.1 255.255.255.255
      [::1] [0:0:0:0:0:0:0:1] [::] [::ffff:127.0.0.1] [::ffff:a00:1] [::127.0.0.1] [::ffff:0:7f00:1] [64:ff9b::7f00:1]
      [2002:7f00:1::] [2001::1] [fe80::1] [fe80::1%25eth0] [FD00::1] [fec0::1] [ff02::1]
      localhost LOCALHOST. localhost.. ｌocalhost a.localhost localhost.localdomain printer printer.local db.internal
      nas.home.arpa example.com@127.0.0.1 127.0.0.1\\@example.com 127.0.0.1#@example.com`;
    for (const host of hosts.split(/\s+/)) await expectRefused(`http://${host}/`);
    for (const url of ["ftp://example.com/", "file:///a", "data:,a", "blob:https://example.com/a"])
      await expectRefused(url);
    expect(await visit("ws://10.0.0.1/", { verb: "websocket" })).toEqual(["http-address"]);
  });

  test("refuses any spelling of a private IPv4 address", async () => {
    const ranges = [
      [127 * 2 ** 24, 24],
      [10 * 2 ** 24, 24],
      [0xac100000, 20],
      [0xc0a80000, 16],
      [0xa9fe0000, 16],
    ];
    const bases = fc.array(fc.constantFrom(["", 10], ["0", 8], ["0x", 16]), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(fc.constantFrom(...ranges), fc.nat(), bases, async ([first, bits], n, parts) => {
      const address = first + (n % 2 ** bits);
      const spelt = parts.map(([prefix, radix], index) => {
        const rest = address % 256 ** (4 - index);
        return prefix + (index === parts.length - 1 ? rest : Math.floor(rest / 256 ** (3 - index))).toString(radix);
      });
      await expectRefused(`http://${spelt.join(".")}/`);
      await expectRefused(`http://[::ffff:${(address >>> 16).toString(16)}:${(address & 0xffff).toString(16)}]/`);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test.each(["example.com", "example.com.:8443", "localhost.example.com", "172.32.0.1", "[2606:4700::1]"])(
    "lets %s pass",
    async (host) => {
      const location = `https://${host}/`;
      expect(await visit(START, { location })).toEqual(["ok", START, location]);
    },
  );

  test("holds wherever it stands, and fails rather than miss a hop", async () => {
    const location = "http://10.0.0.1/";
    const rewrite = (_request, next) => next(new Request(location));
    const guard = addressGuard();
    for (const middleware of [
      [guard, rewrite],
      [rewrite, guard],
    ])
      expect(await visit(START, { middleware })).toEqual(["http-address"]);
    for (const middleware of [
      [guard, retry(), cookieJar()],
      [retry(), guard],
      [(request, next) => guard(request, next)],
    ])
      expect(await visit(START, { location, middleware })).toEqual(["http-address", START]);
    const wrapped = (request, next) => guard(request, (inner) => next(inner));
    expect(await visit(START, { location, middleware: [wrapped] })).toEqual(["definition"]);
  });

  test("with an allow-list lets only those hosts pass", async () => {
    const middleware = [addressGuard({ allow: ["*.Example.com", "example.org:443", "10.0.0.5:8080"] })];
    const outcomes = (urls) => Promise.all(urls.map(async (url) => (await visit(url, { middleware }))[0]));
    expect(await outcomes(["http://a.b.example.com.", "https://example.org", "http://10.0.0.5:8080"])).toEqual(
      Array(3).fill("ok"),
    );
    const hosts = ["example.com", "badexample.com", "a.example.com.net", "a.example.com:22", "example.org", "10.0.0.5"];
    expect(await outcomes(hosts.map((host) => `http://${host}`))).toEqual(Array(6).fill("http-address"));
    expect(await visit(START, { location: "https://example.net/", middleware })).toEqual(["http-address", START]);
    expect(() => addressGuard({ allow: ["https://example.com"] })).toThrow("is no host");
  });
});

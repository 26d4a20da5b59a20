// Made from this folder's files at each build. Do not edit it.
import m0 from "./admin/index.ts";
import m1 from "./chat.ts";
import m2 from "./community.ts";
import m3 from "./dashboard/index.tsx";
import m4 from "./economy.ts";
import m5 from "./feeds/index.ts";
import m6 from "./filter.ts";
import m7 from "./games.ts";
import m8 from "./general.ts";
import m9 from "./github/index.ts";
import m10 from "./info.ts";
import m11 from "./language.ts";
import m12 from "./levels.ts";
import m13 from "./log.ts";
import m14 from "./moderation/index.ts";
import m15 from "./music.ts";
import m16 from "./reaction-roles.ts";
import m17 from "./record.ts";
import m18 from "./reminders.ts";
import m19 from "./starboard.ts";
import m20 from "./tickets.ts";
import m21 from "./welcome.ts";

export default {
  "admin": m0,
  "chat": m1,
  "community": m2,
  "dashboard": m3,
  "economy": m4,
  "feeds": m5,
  "filter": m6,
  "games": m7,
  "general": m8,
  "github": m9,
  "info": m10,
  "language": m11,
  "levels": m12,
  "log": m13,
  "moderation": m14,
  "music": m15,
  "reaction-roles": m16,
  "record": m17,
  "reminders": m18,
  "starboard": m19,
  "tickets": m20,
  "welcome": m21,
};

// Made from this folder's files at each build. Do not edit it.
import m0 from "./admin/index.ts";
import m1 from "./chat.ts";
import m2 from "./community.ts";
import m3 from "./economy.ts";
import m4 from "./feeds/index.ts";
import m5 from "./filter.ts";
import m6 from "./games.ts";
import m7 from "./general.ts";
import m8 from "./github/index.ts";
import m9 from "./info.ts";
import m10 from "./language.ts";
import m11 from "./levels.ts";
import m12 from "./log.ts";
import m13 from "./moderation/index.ts";
import m14 from "./reaction-roles.ts";
import m15 from "./record.ts";
import m16 from "./reminders.ts";
import m17 from "./starboard.ts";
import m18 from "./tickets.ts";
import m19 from "./welcome.ts";

export default {
  "admin": m0,
  "chat": m1,
  "community": m2,
  "economy": m3,
  "feeds": m4,
  "filter": m5,
  "games": m6,
  "general": m7,
  "github": m8,
  "info": m9,
  "language": m10,
  "levels": m11,
  "log": m12,
  "moderation": m13,
  "reaction-roles": m14,
  "record": m15,
  "reminders": m16,
  "starboard": m17,
  "tickets": m18,
  "welcome": m19,
};

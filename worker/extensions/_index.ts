// Made from this folder's files at each build. Do not edit it.
import m0 from "./admin/index.ts";
import m1 from "./community.ts";
import m2 from "./economy.ts";
import m3 from "./feeds/index.ts";
import m4 from "./filter.ts";
import m5 from "./games.ts";
import m6 from "./general.ts";
import m7 from "./github/index.ts";
import m8 from "./info.ts";
import m9 from "./language.ts";
import m10 from "./levels.ts";
import m11 from "./log.ts";
import m12 from "./moderation/index.ts";
import m13 from "./reaction-roles.ts";
import m14 from "./record.ts";
import m15 from "./reminders.ts";
import m16 from "./starboard.ts";
import m17 from "./tickets.ts";
import m18 from "./welcome.ts";

export default {
  "admin": m0,
  "community": m1,
  "economy": m2,
  "feeds": m3,
  "filter": m4,
  "games": m5,
  "general": m6,
  "github": m7,
  "info": m8,
  "language": m9,
  "levels": m10,
  "log": m11,
  "moderation": m12,
  "reaction-roles": m13,
  "record": m14,
  "reminders": m15,
  "starboard": m16,
  "tickets": m17,
  "welcome": m18,
};

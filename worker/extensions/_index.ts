// Made from this folder's files at each build. Do not edit it.
import m0 from "./admin/index.ts";
import m1 from "./community.ts";
import m2 from "./economy.ts";
import m3 from "./feeds/index.ts";
import m4 from "./games.ts";
import m5 from "./general.ts";
import m6 from "./github/index.ts";
import m7 from "./info.ts";
import m8 from "./language.ts";
import m9 from "./moderation/index.ts";
import m10 from "./record.ts";
import m11 from "./reminders.ts";
import m12 from "./welcome.ts";

export default {
  "admin": m0,
  "community": m1,
  "economy": m2,
  "feeds": m3,
  "games": m4,
  "general": m5,
  "github": m6,
  "info": m7,
  "language": m8,
  "moderation": m9,
  "record": m10,
  "reminders": m11,
  "welcome": m12,
};

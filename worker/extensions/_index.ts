// Made from this folder's files at each build. Do not edit it.
import m0 from "./admin/index.ts";
import m1 from "./community.ts";
import m2 from "./economy.ts";
import m3 from "./games.ts";
import m4 from "./general.ts";
import m5 from "./github/index.ts";
import m6 from "./info.ts";
import m7 from "./language.ts";
import m8 from "./moderation/index.ts";
import m9 from "./reminders.ts";
import m10 from "./welcome.ts";

export default {
  "admin": m0,
  "community": m1,
  "economy": m2,
  "games": m3,
  "general": m4,
  "github": m5,
  "info": m6,
  "language": m7,
  "moderation": m8,
  "reminders": m9,
  "welcome": m10,
};

/** Makes the guilds, channels and people of one seed, before the bot connects. */
export function buildStage(world, random) {
  const users = Array.from({ length: 8 }, (_, n) => world.addUser(`user${n}`));
  const guilds = Array.from({ length: random.between(1, 4) }, (_, n) => {
    const guild = world.addGuild(`Guild ${n}`, (made) => {
      for (const user of users) made.addMember(user);
      made.addRole("Member");
    });
    const channels = ["a", "b", "c"].map((name) => guild.addChannel(name));
    const role = guild.raw.roles.find(({ name }) => name === "Member");
    return { guild, channels, lobby: guild.addChannel("lobby"), role };
  });
  return { users, guilds };
}

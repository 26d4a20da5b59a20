// The declarations of @discordjs/rest refer to Node's types. For the Worker's type check that reference ends here,
// so that Worker code cannot use Node's globals.
export {};

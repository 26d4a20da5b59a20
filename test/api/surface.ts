import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { API, SignatureKind, SymbolFlags, TypeFlags } from "typescript/sync";

export const SNAPSHOT = "test/api/released.txt";

const NAMED = SymbolFlags.Class | SymbolFlags.Interface;

/**
 * All that a program can name: each subpath's exports, and the members and options of every type of ours that they lead
 * to. Also the exports without a doc comment, and the places whose type is `any`.
 */
export function readSurface() {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const api = new API({ cwd: resolve(".") });
  const configs = ["tsconfig.json", "tsconfig.node.json"].map((name) => resolve(name));
  const snapshot = api.createSnapshot({ openProjects: configs });
  const found = { names: new Set(), undocumented: [], untyped: [] };
  for (const [subpath, { "edgecog-source": source }] of Object.entries(exports)) {
    if (!source) continue;
    const { checker, program } = snapshot.getConfiguredProject(configs[/testing|bridge/.test(subpath) ? 1 : 0]);
    const visit = visitor(checker, found);
    for (const alias of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(resolve(source))),
    )) {
      const symbol = alias.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const name = `edgecog${subpath.slice(1)} ${alias.name}`;
      found.names.add(name);
      if (!checker.getDocumentationCommentOfSymbol(symbol)) found.undocumented.push(name);
      if (symbol.flags & SymbolFlags.Type) visit(checker.getDeclaredTypeOfSymbol(symbol), alias.name);
      else visit(checker.getTypeOfSymbol(symbol), alias.name);
    }
  }
  api.close();
  return { ...found, names: [...found.names].sort() };
}

function visitor(checker, { names, untyped }) {
  const seen = new Set();
  const isOurs = (symbol) => symbol.declarations.some(({ path }) => !path.includes("node_modules"));
  const isInternal = (member) =>
    /^(#|__)/.test(member.name) || checker.getJsDocTagsOfSymbol(member).some(({ name }) => name === "internal");
  return function visit(type, place, depth = 0) {
    if (!type || depth > 4) return;
    if (type.flags & TypeFlags.Any) return void untyped.push(place);
    const symbol = type.getSymbol();
    const own = type.getAliasSymbol() ?? (symbol?.flags & NAMED ? symbol : undefined);
    if (own && !isOurs(own)) {
      const isGeneric = ["Promise", "Array", "ReadonlyArray"].includes(own.name);
      for (const inner of isGeneric ? checker.getTypeArguments(type) : []) visit(inner, place, depth + 1);
      if (!["Omit", "Pick", "Partial", "Readonly", "Record"].includes(own.name)) return;
    } else if (own) {
      if (seen.has(own.id)) return;
      seen.add(own.id);
      if (place !== own.name) return seen.delete(own.id) && visit(type, own.name);
    }
    if (type.flags & TypeFlags.Union) return void type.getTypes().map((each) => visit(each, place, depth + 1));
    if (!(type.flags & (TypeFlags.Object | TypeFlags.Intersection))) return;
    for (const member of checker.getPropertiesOfType(type).filter((each) => isOurs(each) && !isInternal(each))) {
      names.add(`${place}.${member.name}`);
      visit(checker.getTypeOfSymbol(member), `${place}.${member.name}`, depth + 1);
    }
    for (const signature of checker.getSignaturesOfType(type, SignatureKind.Call)) {
      for (const [index, parameter] of signature.getParameters().entries())
        visit(checker.getTypeOfSymbol(parameter), `${place}(${index + 1})`, depth + 1);
      visit(checker.getReturnTypeOfSignature(signature), `${place}()`, depth + 1);
    }
  };
}

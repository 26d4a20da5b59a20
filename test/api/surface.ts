import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { API, SignatureKind, SymbolFlags, TypeFlags, TypeFormatFlags } from "typescript/sync";

export const SNAPSHOT = "test/api/released.txt";
export const readSnapshot = () => readFileSync(SNAPSHOT, "utf8").split(/\r?\n/).filter(Boolean);

const NAMED = SymbolFlags.Class | SymbolFlags.Interface;

/**
 * All that a program can name: each subpath's exports, and the members and options of every type of ours that they lead
 * to, each with its type. Also the exports without a doc comment, the functions without an example, and the places whose type is `any`.
 */
export function readSurface() {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const api = new API({ cwd: resolve(".") });
  const configs = ["tsconfig.json", "tsconfig.node.json"].map((name) => resolve(name));
  const snapshot = api.createSnapshot({ openProjects: configs });
  const found = { names: new Set(), undocumented: [], unexampled: [], untyped: [] };
  for (const [subpath, { "edgecog-source": source }] of Object.entries(exports)) {
    if (!source) continue;
    const { checker, program } = snapshot.getConfiguredProject(configs[/testing|\/bridge/.test(subpath) ? 1 : 0]);
    const visit = visitor(checker, found);
    for (const alias of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(resolve(source))),
    )) {
      const symbol = alias.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const name = `edgecog${subpath.slice(1)} ${alias.name}`;
      const isType = symbol.flags & SymbolFlags.Type;
      const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
      found.names.add(
        isType && type.flags & TypeFlags.Object && checker.getPropertiesOfType(type).length > 0
          ? name
          : `${name}: ${textOf(checker, type, isType)}`,
      );
      if (symbol.flags & SymbolFlags.Class && checker.getPropertyOfType(type, "stack"))
        found.names.add(`new ${alias.name}${constructorOf(checker, symbol)}`);
      const comment = checker.getDocumentationCommentOfSymbol(symbol);
      if (!comment) found.undocumented.push(name);
      if (!isType && !comment.includes("```ts")) found.unexampled.push(name);
      visit(type, alias.name);
    }
  }
  api.close();
  return { ...found, names: [...found.names].sort() };
}

/** The checker writes a union in the order in which it met the members, so literals are sorted. */
function textOf(checker, type, spelledOut = false) {
  return checker
    .typeToString(type, undefined, TypeFormatFlags.NoTruncation | (spelledOut ? TypeFormatFlags.InTypeAlias : 0))
    .replace(/import\("[^"]*"[^)]*\)\./g, "")
    .replace(/"[^"]*"(?: \| "[^"]*")+/g, (union) => union.split(" | ").sort().join(" | "));
}

function constructorOf(checker, symbol) {
  const [signature] = checker.getSignaturesOfType(checker.getTypeOfSymbol(symbol), SignatureKind.Construct);
  return `(${signature
    .getParameters()
    .map((one) => textOf(checker, checker.getTypeOfSymbol(one)))
    .join(", ")})`;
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
      const mark = member.flags & SymbolFlags.Optional ? "?" : "";
      names.add(`${place}.${member.name}${mark}: ${textOf(checker, checker.getTypeOfSymbol(member))}`);
      visit(checker.getTypeOfSymbol(member), `${place}.${member.name}`, depth + 1);
    }
    for (const signature of checker.getSignaturesOfType(type, SignatureKind.Call)) {
      for (const [index, parameter] of signature.getParameters().entries())
        visit(checker.getTypeOfSymbol(parameter), `${place}(${index + 1})`, depth + 1);
      visit(checker.getReturnTypeOfSignature(signature), `${place}()`, depth + 1);
    }
  };
}

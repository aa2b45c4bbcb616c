// Finds uses of what a Node release does not have, by the `@since` notes of Node's own types and by asking it.
import { execFileSync } from "node:child_process";
import ts from "typescript";

/** Options and forms whose types bear no date, each with the first release of 20 in which it works. */
const UNDATED_OPTIONS = [
  { call: /^(readdir|opendir)(Sync)?$/, option: "recursive", since: "20.1.0" },
  { call: /^(cp|cpSync)$/, option: "mode", since: "20.1.0" },
  { call: /^((write|append)File(Sync)?|createWriteStream)$/, option: "flush", since: "20.10.0" },
  { call: /^parseArgs$/, option: "allowNegative", since: "20.16.0" },
];
const LATER_LIBRARY = /lib\.(es202[4-9]|es20[3-9]|esnext|dom)|@types\/node\/compatibility\/(disposable|iterators)/;

/** The types put no date on the members of globals, such as `AbortSignal.any`. */
const SURVEY = `
  const namesIn = (value) => (value ? [...Object.getOwnPropertyNames(value), ...namesIn(Object.getPrototypeOf(value))] : []);
  const globals = Object.fromEntries(Object.getOwnPropertyNames(globalThis).map((name) => [name, namesIn(globalThis[name])]));
  console.log(JSON.stringify({ oldest: process.versions.node, globals: { ...globals, "import.meta": ["url", ...Object.keys(import.meta)] } }));`;

const compare = (a, b) => a.localeCompare(b, "en", { numeric: true });

const isNodes = (declaration) => declaration.getSourceFile().fileName.includes("@types/node/");

/** A note lists the first release of each line that has it. One that 18 got late may still be missing from 20.0. */
function laterRelease(declarations, oldest) {
  if (declarations.every((each) => LATER_LIBRARY.test(each.getSourceFile().fileName))) return "a later JavaScript";
  const firsts = declarations.filter(isNodes).flatMap((declaration) => {
    const notes = ts.getJSDocTags(declaration).filter(({ tagName }) => tagName.text === "since");
    const releases = notes.flatMap(({ comment }) => ts.getTextOfJSDocComment(comment)?.match(/\d+\.\d+\.\d+/g) ?? []);
    const ofOurLine = releases.sort(compare).find((release) => parseInt(release, 10) >= parseInt(oldest, 10));
    return ofOurLine ?? releases.slice(0, 1);
  });
  const [first] = firsts.sort(compare);
  return first && compare(first, oldest) > 0 ? `Node ${first}` : undefined;
}

function symbolOf(name, checker) {
  const { parent, text } = name;
  if (ts.isObjectLiteralElement(parent) && parent.name === name && ts.isObjectLiteralExpression(parent.parent))
    return checker.getContextualType(parent.parent)?.getNonNullableType().getProperty(text);
  if (ts.isBindingElement(parent) && (parent.propertyName ?? parent.name) === name)
    return checker.getTypeAtLocation(parent.parent).getProperty(text);
  const symbol = checker.getSymbolAtLocation(name);
  return symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

function* faultsAt(node, checker, { oldest, globals }) {
  if (ts.isIdentifier(node)) {
    const declarations = symbolOf(node, checker)?.declarations ?? [];
    const release = declarations.length > 0 && laterRelease(declarations, oldest);
    if (release) yield `${node.text} needs ${release}`;
  }
  if (ts.isImportAttributes(node)) yield "an import's attributes need Node 20.10.0";
  if (ts.isPropertyAccessExpression(node)) {
    const [owner, name] = [node.expression.getText(), node.name.text];
    const isMethod = () => symbolOf(node.name, checker)?.declarations?.some(ts.isMethodSignature);
    const isGlobal = () => symbolOf(node.expression, checker)?.declarations?.some(isNodes);
    const isLacking = Object.hasOwn(globals, owner) && !globals[owner].includes(name);
    if (isLacking && (owner === "import.meta" || (isGlobal() && isMethod())))
      yield `${owner}.${name} is not in ${oldest}`;
  }
  if (!ts.isCallExpression(node)) return;
  const declaration = checker.getResolvedSignature(node)?.declaration;
  if (!declaration || !isNodes(declaration)) return;
  const name = declaration.name?.text ?? "";
  const types = node.arguments.map((argument) => checker.getTypeAtLocation(argument));
  for (const { call, option, since } of UNDATED_OPTIONS) {
    if (call.test(name) && compare(since, oldest) > 0 && types.some((type) => type.getProperty(option)))
      yield `${name}'s option ${option} needs Node ${since}`;
  }
  const isBareRead = name === "read" && declaration.parent.name?.text === "FileHandle" && types.length === 1;
  if (isBareRead && types[0].getProperty("byteLength")) yield "read with only a buffer needs Node 20.12.0";
}

/** @returns for each of the program's own files, lines such as "3: any needs Node 20.3.0" */
export function laterApis(program, binary) {
  const release = JSON.parse(execFileSync(binary, ["--no-warnings", "--input-type=module", "-e", SURVEY]));
  const checker = program.getTypeChecker();
  const found = {};
  for (const path of program.getRootFileNames()) {
    const file = program.getSourceFile(path);
    const visit = (node) => {
      if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return;
      for (const fault of faultsAt(node, checker, release)) {
        found[path] ??= [];
        found[path].push(`${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}: ${fault}`);
      }
      ts.forEachChild(node, visit);
    };
    visit(file);
  }
  return found;
}

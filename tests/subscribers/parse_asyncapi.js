// Prints, as JSON, the errors and warnings of each AsyncAPI file, and its channels' addresses.
const { Parser, fromFile } = require("@asyncapi/parser");

async function parse(path) {
  const { document, diagnostics } = await fromFile(new Parser(), path).parse();
  const problems = diagnostics.filter((found) => found.severity <= 1);
  return {
    problems: problems.map((found) => `${found.path.join(".")}: ${found.message}`),
    addresses: document ? document.channels().all().map((channel) => channel.address()) : [],
  };
}

Promise.all(process.argv.slice(2).map(parse)).then((all) => console.log(JSON.stringify(all)));

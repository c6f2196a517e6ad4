import { Option } from 'commander'
import type { Connection } from '../client.js'
import { importFromShlink } from '../shlink/pull.js'
import { CommandError, EXIT } from '../output.js'
import { exportFile, importFile } from '../transfer.js'
import { qr } from '../qr.js'
import { connected, count, remote, searched } from './options.js'

export function addTransferCommands(): void {
  remote('import [file]', 'import links from a file, from standard input (-), or from a running Shlink')
    .option('--from-shlink <url>', 'pull links, rules and visits from this Shlink')
    .addOption(new Option('--shlink-key <key>', "that Shlink's API key").env('SHLINK_API_KEY'))
    .option('--dry-run', 'report, and write nothing')
    .option('--on-conflict <choice>', 'skip or overwrite a code that leads elsewhere')
    .option('--date-order <order>', 'dmy or mdy')
    .option('--delimiter <name>', 'comma, semicolon, tab or none')
    .option('--url-column <column>', 'the heading or number of the destinations')
    .option('--code-column <column>', 'the heading or number of the codes, or none')
    .option('--columns <json>', 'what columns are, such as {"Ref":"code","Owner":null}')
    .option('--encoding <label>', "the file's encoding, such as windows-1251")
    .option('--timezone <name>', 'the IANA time zone of dates that name none')
    .option('--unknown-domains <choice>', 'for short URLs on other hosts: default, add or refuse')
    .option('--problems <file>', 'write the failed rows to this CSV, to mend and import again')
    .action(
      (
        file: string | undefined,
        { fromShlink, shlinkKey, ...options }: Connection & { fromShlink?: string; shlinkKey?: string },
      ) => {
        if (file && !fromShlink) return importFile(file, options)
        if (file || !fromShlink || !shlinkKey)
          throw new CommandError(
            'Name either a file, or --from-shlink with its key in SHLINK_API_KEY',
            EXIT.usage,
          )
        return importFromShlink({ url: fromShlink, key: shlinkKey }, options)
      },
    )

  connected('sync <file>', 'make the links that a YAML or JSON file manages equal to it')
    .option('--dry-run', 'print the difference, and change nothing')
    .option('--check', 'the same, and exit with 6 if there is one')
    .option('--prune', 'put managed links that the file no longer has in the trash')
    .option('--adopt', "take over links that exist, and are not yet this file's")
    .option('--name <name>', "what the file is known by; its repository and path unless it has a 'name'")
    .action(async (file: string, options: Connection) =>
      (await import('../sync/index.js')).syncFile(file, options),
    )

  searched('export [file]', 'export links to a file or standard output')
    .option('--format <format>', "csv, ndjson, or yaml for sync; by the file's name unless given")
    .action(exportFile)

  searched('qr <file>', "write links' QR codes to a ZIP")
    .option('--format <format>', 'svg or png')
    .option('--size <pixels>', 'their width', count)
    .option('--color <hex>', 'such as 0b6b57')
    .option('--background <hex>', 'such as ffffff')
    .option('--margin <modules>', 'the quiet zone')
    .option('--level <letter>', 'of error correction: L, M, Q or H')
    .option('--logo', "put the operator's logo in the middle")
    .option('--track', 'count their visits under the channel qr')
    .action(qr)
}

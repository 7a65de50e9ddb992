id: onebit_message_sink
label: One-Bit Message Sink
category: '[One-Bit MIMO]/3 Terminal and Base Station'
flags: [python]

parameters:
- id: folder
  label: Folder
  dtype: string
  default: received

inputs:
- domain: message
  id: pdus

templates:
  imports: import gr_onebit.blocks
  make: gr_onebit.blocks.message_sink(folder=${folder})

documentation: >
  Writes each message to a file of its own, and prints the file's name. User 2's become
  user2-000000.bin, user2-000001.bin and so on; names that are taken are skipped.


  Folder: where the files go. It is made if need be.


  Reads: the PDUs of a One-Bit Base Station.

file_format: 1

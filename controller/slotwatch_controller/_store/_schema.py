"""The tables of the run database, as the steps that made them."""

#: Running totals are kept for blocks of this many slots. It is part of the format.
BLOCK_SLOTS = 64

#: Step n takes a file from format n to format n + 1. A released step is never edited.
MIGRATIONS = (
    """
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
        testbed TEXT NOT NULL, created TEXT NOT NULL
    );
    -- A row each, so that saving a checkpoint does not rewrite a large testbed.
    CREATE TABLE facts (
        run INTEGER NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (run, name)
    );
    CREATE TABLE notes (
        id INTEGER PRIMARY KEY, run INTEGER NOT NULL,
        time REAL NOT NULL, kind TEXT NOT NULL, device TEXT, text TEXT NOT NULL
    );
    CREATE INDEX notes_by_run ON notes (run);
    CREATE TABLE events (
        run INTEGER NOT NULL, target TEXT NOT NULL,
        first_slot INTEGER NOT NULL, length INTEGER NOT NULL,
        PRIMARY KEY (run, target, first_slot)
    ) WITHOUT ROWID;
    -- Among events of one length, those that overlap some slots are one range of this index.
    CREATE INDEX events_by_slot ON events (run, length, first_slot);
    CREATE TABLE event_lengths (
        run INTEGER NOT NULL, length INTEGER NOT NULL, PRIMARY KEY (run, length)
    ) WITHOUT ROWID;
    CREATE TABLE processes (
        id INTEGER PRIMARY KEY, run INTEGER NOT NULL, device TEXT NOT NULL, name TEXT NOT NULL,
        made INTEGER NOT NULL DEFAULT 0, UNIQUE (run, device, name)
    );
    -- The body is the whole result. The columns from type to time repeat it, to find and sort by.
    CREATE TABLE records (
        process INTEGER NOT NULL, number INTEGER NOT NULL, run INTEGER NOT NULL,
        stage TEXT NOT NULL, type TEXT NOT NULL, slot INTEGER, target TEXT, time REAL,
        body TEXT NOT NULL, PRIMARY KEY (process, number)
    ) WITHOUT ROWID;
    CREATE INDEX records_by_slot ON records (run, stage, slot);
    CREATE INDEX edges_by_target ON records (run, stage, target, time) WHERE target IS NOT NULL
    """,
    """
    CREATE TABLE pictures (
        run INTEGER NOT NULL, device TEXT NOT NULL, slot INTEGER NOT NULL, jpeg BLOB NOT NULL,
        PRIMARY KEY (run, device, slot)
    )
    """,
    """
    -- Records up to this number may have been dropped for their age, so their absence is no loss.
    ALTER TABLE processes ADD COLUMN pruned INTEGER NOT NULL DEFAULT 0
    """,
    f"""
    -- How many records with numbers above `pruned` are here.
    ALTER TABLE processes ADD COLUMN held INTEGER NOT NULL DEFAULT 0;
    UPDATE processes SET
        held = (SELECT count(*) FROM records WHERE process = id AND number > pruned),
        made = max(made, coalesce((SELECT max(number) FROM records WHERE process = id), 0));
    CREATE INDEX processes_with_losses ON processes (run) WHERE made > pruned + held;
    CREATE INDEX notes_by_kind ON notes (run, kind);
    CREATE TABLE late_records (
        run INTEGER NOT NULL, device TEXT NOT NULL, process TEXT NOT NULL, number INTEGER NOT NULL,
        body TEXT NOT NULL, UNIQUE (run, device, process, number)
    );
    -- `run` collected the record when it had reached `slot`. `origin` is the run that made it.
    CREATE TABLE foreign_records (
        run INTEGER NOT NULL, slot INTEGER NOT NULL, origin TEXT NOT NULL, device TEXT NOT NULL,
        process TEXT NOT NULL, number INTEGER NOT NULL, body TEXT NOT NULL,
        UNIQUE (origin, device, process, number)
    );
    CREATE INDEX foreign_records_by_collector ON foreign_records (run, origin, slot);
    CREATE TABLE doubts (
        id INTEGER PRIMARY KEY, run INTEGER NOT NULL, device TEXT NOT NULL,
        first_time REAL NOT NULL, last_time REAL NOT NULL, seconds REAL NOT NULL
    );
    CREATE INDEX doubts_by_run ON doubts (run);
    CREATE INDEX doubts_by_time ON doubts (run, last_time);
    CREATE TABLE retired_layers (
        id INTEGER PRIMARY KEY AUTOINCREMENT, run INTEGER NOT NULL,
        first_slot INTEGER NOT NULL, last_slot INTEGER NOT NULL, scale INTEGER NOT NULL,
        body TEXT NOT NULL
    );
    CREATE INDEX retired_layers_by_run ON retired_layers (run);
    CREATE INDEX retired_layers_by_slot ON retired_layers (run, scale, last_slot);
    -- The blocks that have had records since the running totals last took note.
    CREATE TABLE arrivals (
        run INTEGER NOT NULL, block INTEGER NOT NULL, batches INTEGER NOT NULL DEFAULT 1,
        PRIMARY KEY (run, block)
    );
    INSERT INTO arrivals (run, block)
        SELECT DISTINCT run, slot / {BLOCK_SLOTS} FROM records WHERE slot IS NOT NULL;
    CREATE TABLE digests (
        run INTEGER NOT NULL, block INTEGER NOT NULL,
        first_slot INTEGER NOT NULL, last_slot INTEGER NOT NULL, scale INTEGER NOT NULL,
        body TEXT NOT NULL, PRIMARY KEY (run, block)
    );
    CREATE INDEX digests_by_slot ON digests (run, scale, last_slot);
    CREATE TABLE counts (
        run INTEGER NOT NULL, kind TEXT NOT NULL, block INTEGER NOT NULL, body TEXT NOT NULL,
        PRIMARY KEY (run, kind, block)
    )
    """,
    """
    CREATE TABLE switchings (
        id INTEGER PRIMARY KEY AUTOINCREMENT, run INTEGER NOT NULL, sensor TEXT NOT NULL,
        time REAL NOT NULL, is_on INTEGER
    );
    CREATE INDEX switchings_by_run ON switchings (run);
    CREATE INDEX switchings_by_time ON switchings (run, sensor, time);
    -- Time on is counted by sensor from here on, so these blocks are to be counted again.
    INSERT OR IGNORE INTO arrivals (run, block)
        SELECT run, block FROM counts WHERE kind = 'cameras_on';
    DELETE FROM counts WHERE kind = 'powered'
    """,
    """
    -- Each camera's newest fresh frame, which a search would take ever longer to find.
    CREATE TABLE newest_frames (
        run INTEGER NOT NULL, stage TEXT NOT NULL, device TEXT NOT NULL, slot INTEGER NOT NULL,
        PRIMARY KEY (run, stage, device)
    );
    INSERT INTO newest_frames
        SELECT records.run, stage, device, max(slot) FROM records JOIN processes ON id = process
        WHERE type = 'observation' AND json_extract(body, '$.quality') = 'fresh'
        GROUP BY records.run, stage, device
    """,
)

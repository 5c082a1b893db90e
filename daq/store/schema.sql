-- Format version 1. docs/campaign-format.md explains it.
-- Times named start, stop or time are seconds on their session's clock. Dates are ISO 8601, UTC.

CREATE TABLE campaign (uid TEXT NOT NULL, created TEXT NOT NULL, towlab TEXT NOT NULL);

-- One start of the recorder, or one imported file.
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY,
    started TEXT NOT NULL,
    towlab TEXT NOT NULL,
    origin TEXT NOT NULL,   -- name of the rig file or the imported file
    rig TEXT,               -- the rig file's text
    digest TEXT UNIQUE,     -- SHA-256 of an imported file
    facility TEXT NOT NULL, -- JSON: tank, pendulum, press
    metadata TEXT NOT NULL  -- JSON
);

CREATE TABLE calibrations (id INTEGER PRIMARY KEY, definition TEXT NOT NULL UNIQUE);

CREATE TABLE channels (
    id INTEGER PRIMARY KEY,
    session_id INTEGER NOT NULL REFERENCES sessions,
    name TEXT NOT NULL,
    unit TEXT NOT NULL,
    sources TEXT NOT NULL, -- JSON list of "instrument.input"
    formula TEXT,
    role TEXT,
    position REAL,
    zero INTEGER NOT NULL,
    UNIQUE (session_id, name)
);

-- Only ever added to; the latest row holds. With no run, it is for runs yet to start.
CREATE TABLE calibration_uses (
    id INTEGER PRIMARY KEY,
    channel_id INTEGER NOT NULL REFERENCES channels,
    run_id INTEGER REFERENCES runs,
    calibration_id INTEGER NOT NULL REFERENCES calibrations,
    made TEXT NOT NULL,
    reason TEXT NOT NULL
);
CREATE INDEX calibration_uses_by_channel ON calibration_uses (channel_id, run_id);

-- An instrument's samples for as long as they can be counted: a reconnection begins another.
CREATE TABLE streams (
    id INTEGER PRIMARY KEY,
    session_id INTEGER NOT NULL REFERENCES sessions,
    instrument TEXT NOT NULL,
    identity TEXT NOT NULL,
    settings TEXT NOT NULL, -- JSON
    rate REAL NOT NULL,     -- as the device reported it
    burst INTEGER NOT NULL,
    dtype TEXT NOT NULL,    -- as NumPy writes it, such as <f4
    inputs TEXT NOT NULL,   -- JSON list of name, unit, scale, offset
    start REAL NOT NULL
);
CREATE INDEX streams_by_time ON streams (session_id, instrument, start);

CREATE TABLE blocks (
    id INTEGER PRIMARY KEY,
    stream_id INTEGER NOT NULL REFERENCES streams,
    first INTEGER NOT NULL,  -- index of the first sample in its stream
    count INTEGER NOT NULL,
    host_time REAL NOT NULL, -- when the last sample arrived
    time REAL NOT NULL,      -- of the first sample, by the clock fit so far
    period REAL NOT NULL     -- between samples, by the same fit
);
CREATE UNIQUE INDEX blocks_by_index ON blocks (stream_id, first);
CREATE INDEX blocks_by_time ON blocks (stream_id, time);

-- One input's part of a block. id = block id * 1024 + the input's place in streams.inputs.
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY,
    crc INTEGER NOT NULL, -- CRC-32 of data, then flags
    min REAL,
    max REAL,
    flags BLOB,           -- a byte a sample: 0 good, 1 overload, 2 no reading. NULL: all good
    data BLOB NOT NULL
);

CREATE VIEW samples AS
SELECT s.session_id, s.instrument || '.' || json_extract(i.value, '$.name') AS source,
       b.stream_id, b.first, b.count, b.time, b.period, b.host_time, s.dtype,
       json_extract(i.value, '$.scale') AS scale, json_extract(i.value, '$.offset') AS "offset",
       c.min, c.max, c.crc, c.flags, c.data
FROM streams s, json_each(s.inputs) i
JOIN blocks b ON b.stream_id = s.id
JOIN chunks c ON c.id = b.id * 1024 + i.key;

CREATE TABLE gaps (
    id INTEGER PRIMARY KEY,
    session_id INTEGER NOT NULL REFERENCES sessions,
    instrument TEXT NOT NULL,
    start REAL NOT NULL,
    stop REAL, -- NULL: it did not end
    cause TEXT NOT NULL
);
CREATE INDEX gaps_by_time ON gaps (session_id, instrument, start);

CREATE TABLE zeros (
    id INTEGER PRIMARY KEY,
    session_id INTEGER NOT NULL REFERENCES sessions,
    start REAL NOT NULL,
    stop REAL NOT NULL,
    readings TEXT NOT NULL -- JSON: each source's mean, before calibration
);

-- Only ever added to: a run points at the version that holds for it.
CREATE TABLE subjects (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL, -- model, propeller or specimen
    name TEXT NOT NULL,
    particulars TEXT NOT NULL -- JSON, in SI
);
CREATE INDEX subjects_by_name ON subjects (name);

CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    session_id INTEGER NOT NULL REFERENCES sessions,
    kind TEXT NOT NULL,
    status TEXT NOT NULL, -- recording, complete or interrupted
    started TEXT NOT NULL,
    start REAL NOT NULL,
    stop REAL,
    subject_id INTEGER REFERENCES subjects,
    zero_id INTEGER REFERENCES zeros,
    details TEXT NOT NULL, -- JSON, in SI: planned and typed values
    excluded TEXT,         -- the reason
    window_start REAL,     -- a chosen window, in seconds from the run's start
    window_stop REAL
);
CREATE INDEX runs_by_time ON runs (session_id, stop);
CREATE INDEX runs_open ON runs (id) WHERE status = 'recording';

CREATE TABLE notes (
    id INTEGER PRIMARY KEY,
    run_id INTEGER REFERENCES runs,
    made TEXT NOT NULL,
    text TEXT NOT NULL
);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    session_id INTEGER REFERENCES sessions,
    time REAL,
    made TEXT NOT NULL,
    source TEXT NOT NULL, -- an instrument, a channel, a run, "disk" or "recorder"
    message TEXT NOT NULL,
    alarm INTEGER NOT NULL,
    acknowledged TEXT
);
CREATE INDEX events_standing ON events (id) WHERE alarm AND acknowledged IS NULL;

CREATE TABLE plan (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    subject TEXT,
    details TEXT NOT NULL -- JSON, in SI
);

-- Only ever added to.
CREATE TABLE results (
    id INTEGER PRIMARY KEY,
    made TEXT NOT NULL,
    towlab TEXT NOT NULL,
    procedure TEXT NOT NULL,
    settings TEXT NOT NULL, -- JSON
    inputs TEXT NOT NULL,   -- JSON
    result TEXT NOT NULL    -- JSON, as --json prints it
);

-- The running recorder's state. Empty after a clean stop.
CREATE TABLE recorder (id INTEGER PRIMARY KEY CHECK (id = 1), status TEXT NOT NULL);

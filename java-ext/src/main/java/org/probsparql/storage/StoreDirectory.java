package org.probsparql.storage;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.commons.io.file.PathUtils;
import org.apache.jena.dboe.base.file.Location;
import org.apache.jena.dboe.base.file.ProcessFileLock;
import org.apache.jena.dboe.sys.Names;
import org.apache.jena.tdb2.sys.DatabaseConnection;
import org.probsparql.Fault;

/** A locked TDB2 directory: its format version, and which generation of files is the current one. */
final class StoreDirectory {
    private static final int FORMAT = 1;
    private static final String MARK = "probsparql.format";
    private static final String DRAFT = "probsparql.part";
    /** Names a generation that is unfinished or obsolete. Jena deletes that on opening, too. */
    private static final String DISCARDED = "jena-tdb-temp-files";
    private static final Pattern GENERATION = Pattern.compile("Data-\\d{1,9}");
    private static final Pattern SETTINGS = Pattern.compile("tdb\\.cfg|.*\\.opt");
    private static final Pattern HARMLESS = Pattern.compile(
            "\\..*|lost\\+found|Thumbs\\.db|desktop\\.ini|tdb\\.lock|probsparql\\.part|" + SETTINGS);

    private final Path path;
    private final Locks locks;

    /** Touches nothing in a directory that it refuses. */
    StoreDirectory(Path path, boolean create, Locks locks) throws IOException {
        this.path = path;
        this.locks = locks;
        checkContents(create);
        lock();
    }

    Path path() {
        return path;
    }

    void unlock() {
        locks.release(path.toString());
    }

    void mark() throws IOException {
        if (!Files.exists(path.resolve(MARK)))
            replace(MARK, Integer.toString(FORMAT));
    }

    Optional<Path> current() throws IOException {
        List<String> discarded = discarded();
        return names(path).stream()
                .filter(name -> GENERATION.matcher(name).matches() && !discarded.contains(name))
                .map(path::resolve)
                .max(Comparator.comparingInt(StoreDirectory::number));
    }

    /** A folder for the next generation, which does not count until it is adopted. */
    Path draft() throws IOException {
        Optional<Path> current = current();
        Path next = path.resolve("Data-%04d".formatted(current.map(StoreDirectory::number).orElse(0) + 1));
        deleteDiscarded();
        replace(DISCARDED, next.toString());
        Files.createDirectory(next);
        if (current.isPresent()) {
            for (String name : names(current.get())) {
                if (SETTINGS.matcher(name).matches())
                    Files.copy(current.get().resolve(name), next.resolve(name));
            }
        }
        return next;
    }

    /** One rename makes the draft current and its predecessor obsolete. */
    void adopt(Path draft) throws IOException {
        sync(draft);
        replace(DISCARDED, current().map(Path::toString).orElse(""));
    }

    /** Deletes what is discarded if it can. Windows cannot while the files are mapped. */
    void sweep() {
        try {
            deleteDiscarded();
        } catch (IOException stillInUse) {
            // It stays on the list for the next sweep.
        }
    }

    private void deleteDiscarded() throws IOException {
        for (String name : discarded()) {
            if (Files.exists(path.resolve(name)))
                PathUtils.deleteDirectory(path.resolve(name));
        }
        Files.deleteIfExists(path.resolve(DISCARDED));
    }

    /** Only the last part of each path counts, since the directory may have been moved. */
    private List<String> discarded() throws IOException {
        if (!Files.exists(path.resolve(DISCARDED)))
            return List.of();
        return Files.readAllLines(path.resolve(DISCARDED)).stream()
                .map(line -> line.replaceFirst(".*[/\\\\]", ""))
                .filter(GENERATION.asMatchPredicate())
                .toList();
    }

    private void checkContents(boolean create) throws IOException {
        if (Files.exists(path) && !Files.isDirectory(path))
            throw refusal("is a file, and a store is a directory");
        List<String> names = Files.exists(path) ? names(path) : List.of();
        if (names.contains(MARK))
            checkFormat(Files.readString(path.resolve(MARK), ISO_8859_1).strip());
        else if (names.contains("nodes.dat") && names.contains("node2id.dat"))
            throw refusal("is a TDB1 database: export it with Jena's tdbdump, and load that into a new directory");
        else if (names.contains("nodes-data.obj"))
            throw refusal("is a part of a store: give the directory above it");
        else if (names.stream().noneMatch(GENERATION.asMatchPredicate()))
            checkEmpty(names, create);
    }

    private void checkFormat(String version) {
        if (!version.matches("[1-9]\\d{0,8}"))
            throw refusal("has no format version in its file " + MARK);
        if (Integer.parseInt(version) > FORMAT)
            throw refusal("has store format %s, newer than the format %d that this version reads: upgrade pyprobsparql"
                    .formatted(version, FORMAT));
    }

    private void checkEmpty(List<String> names, boolean create) throws IOException {
        Optional<String> foreign = names.stream().filter(HARMLESS.asMatchPredicate().negate()).findFirst();
        if (foreign.isPresent())
            throw refusal("is not a store, and holds other files such as " + foreign.get()
                    + ": give a store, or a new or empty directory");
        if (!create)
            throw new Fault(Fault.Kind.STORE, "there is no store at " + path + ": `probsparql load` makes one");
        make(path);
    }

    /** A commit is no safer than the entries that lead to its files. */
    private static void make(Path folder) throws IOException {
        if (Files.exists(folder))
            return;
        make(folder.getParent());
        Files.createDirectories(folder);
        sync(folder.getParent());
    }

    private void lock() throws IOException {
        // Asked first, because merely opening and closing the file would end such a lock.
        ProcessFileLock jenas = DatabaseConnection.lockForLocation(Location.create(path));
        if (jenas.isLockedHere())
            throw refusal("is locked by other Jena code in this process");
        ProcessFileLock.release(jenas);
        if (!locks.acquire(path.toString()))
            throw refusal("is locked by " + holder() + ": stop that first, or go through its endpoint");
    }

    private String holder() {
        String id;
        try {
            id = Files.readString(path.resolve(Names.TDB_LOCK_FILE), ISO_8859_1).strip();
        } catch (IOException unreadable) {
            id = ""; // as under Jena's lock on Windows
        }
        if (!id.matches("\\d{1,18}"))
            return "another process";
        // The program alone: its arguments may hold secrets.
        return "process " + id + ProcessHandle.of(Long.parseLong(id))
                .flatMap(process -> process.info().command())
                .map(command -> " (" + Path.of(command).getFileName() + ")")
                .orElse("");
    }

    private void replace(String name, String line) throws IOException {
        Path draft = Files.writeString(path.resolve(DRAFT), line.isEmpty() ? "" : line + "\n",
                CREATE, TRUNCATE_EXISTING, SYNC);
        Files.move(draft, path.resolve(name), ATOMIC_MOVE);
        sync(path);
    }

    private static void sync(Path folder) {
        try (FileChannel channel = FileChannel.open(folder)) {
            channel.force(true);
        } catch (IOException unsupported) {
            // Windows neither allows nor needs it.
        }
    }

    private Fault refusal(String reason) {
        return new Fault(Fault.Kind.STORE, path + " " + reason);
    }

    private static List<String> names(Path folder) throws IOException {
        try (Stream<Path> entries = Files.list(folder)) {
            return entries.map(entry -> entry.getFileName().toString()).sorted().toList();
        }
    }

    private static int number(Path generation) {
        return Integer.parseInt(generation.getFileName().toString().substring("Data-".length()));
    }
}

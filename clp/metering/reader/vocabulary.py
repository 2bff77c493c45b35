"""Every word that the reader knows, by meaning. To teach it a language, add words here.

Words are in lower case Latin letters without accents, which is how Cyrillic is looked up too. `_` joins a
phrase, and `*` stands for any further letters. Each entry starts with English, Albanian and Serbian.
"""

WORDS = {
    # Whose readings they are, from the best identifier to the weakest.
    "point": """metering_point* meter_point* measuring_point* measurement_point* supply_point* usage_point*
        pik*_matese pik*_e_matjes vend*_mates vendmatj* mern*_mest* mjern*_mjest* meriln*_mest* omm mpan* mprn
        ean cups pod cpe gsrn eic prm pdl ppe nmi malo melo zahlpunkt* zaehlpunkt* messlokation* esiid
        metering_code marktlokation* messpunkt* mittauspiste* kayttopaik* malepunkt* matpunkt* anlaggning*
        punkt*_poboru_energii punkt*_poboru punkt*_pomiarow* odbern*_mist* odbern*_miest* mootepunkt*
        mootmispunkt* meresi_pont* ponto_de_entrega punto_de_suministro point_de_livraison loc_de_consum
        tesisat* consumption_point* delivery_point* connection_point*""",
    "meter": """meter meters meterid meterno metername msn serial* device* lclid njehsor* matesi* mates serik*
        brojil* brojac* serijski fabricki stevec stevca zahler zaehler zahlernummer zaehlernummer zahlernr
        seriennummer contador contatore matricola compteur licznik* meternummer mittari elektromer* arvesti
        contor meternr""",
    "customer": """customer* consumer* account* site* household* building* client* id dataid userid houseid
        premise* identifier sensor* object objekti objekat ed_broj konsumator* klient* shifra kupac kupca
        potrosac* sifra kunde* vertragskonto cliente objekt* abonent* abonat* platnik* zakaznik* anlagennummer
        identifiant""",
    "name": "name address emri adresa naziv ime adresse nombre nome",
    "filler": """of the in and per no nr number code ref reference e i te se ne numri kodi u za br broj der
        des de da di del la nummer tunnus data read registered registado measured average avg mean hh du
        energii un""",
    # When.
    "time": """time times timestamp* datetime* date dates *date dt ts tstp stamp utc gmt local day mtu data
        koha kohe kohes dita datum* vreme* vrijeme dan cas casovna *zeit *zeitpunkt zeitstempel zeitraum tag
        fecha dia giorno jour horodat* tijd* *aika paivamaara czas tid dato tidspunkt aeg *aeg godzina tarih*
        idobelyeg *uhrzeit""",
    "start": """start* from begin* nga fillim* od pocet* zacetek von ab anfang* desde inicio inizio dalle
        debut van alku* fra algus* pradzia kezdet*""",
    "end": """end ending ends enddate endtime to until till deri mbarim* fund fundi perfundim* do kraj*
        zavrset* konec bis ende endzeit* hasta fin fim fine alle tot eind* loppu* til he lopp* slut* koniec
        pabaiga""",
    "hour": """hour hours hr ora ore oret sat sati cas ura stunde hora heure uur godzina tunti hodina tund
        valanda""",
    "quarter": "quarter* qh cerek* cetvrt* viertelstunde cuarto quarto kwartier",
    "period": """period* interval* slot position sp isp half_hour halfhour periudh* resolution resoluutio
        duration""",
    "minute": "minute minutes minuta minut minuto",
    "day": "day dita dan tag dia giorno jour",
    "month": "month muaji mesec mjesec monat mes mese mois",
    "year": "year viti godina leto jahr ano anno annee",
    "zone": "timezone time_zone zone tz offset zona zeitzone",
    "winter time": """standard_time winter_time no_dst without_dst koh*_dimerore zimsk*_vrem* zimsk*_racunanj*
        winterzeit normalzeit normaltid""",
    "summer time": "summer daylight verore letnj* sommer*",
    "bookkeeping": """created exported updated modified received inserted generated printed krijuar gjeneruar
        kreiran* erstellt* aktualisiert""",
    # What is measured.
    "value": """value* val reading readings volume quantity amount active load profile vler* sasia aktiv*
        ngarkes* lexim* vrednost* vrijednost* kolicina opterecenj* ocitan* delovn* wert werte messwert* menge
        wirk* lastgang valor* valore valeur activa ativa attiva waarde maara wartosc mangde maengde volum
        kiekis ertek hodnota kogus ilosc czynn* cinn*""",
    "energy": "energy energj* energi* energa *arbeit *energie",
    "power": """power demand fuqi* snag* moc *leistung potencia potenza puissance vermogen teho vykon
        effekt""",
    "use": """consum consumption* consumed usage use konsum konsumi* konsumuar potrosnj* utros* poraba
        *verbrauch* consumo* consommation verbruik kulutus zuzycie forbrug forbruk spotreba forbrukning
        tarbimi* tarbitud konsumac* potrosuvac* fogyaszt* suvartot* paterin* consumat* tuketim""",
    "import": """import imported imports offtake withdraw* marr* hyrje preuzet* preuzim* uvoz prejet* odjem
        *bezug* entnahme prelev* prelievo soutirage afname pobor pobran* pranuar primljen* odber* levering
        cekis vetelez* absorbit* forward positive from_grid from_the_grid""",
    "export": """export exported exports injection injected feed_in feedin generation production eksport*
        dhene dorezuar dalje prodhim* injekt* predat* predaj* predan* izvoz proizvod* oddan* oddaja *einspeis*
        *erzeugung uberschuss ueberschuss vertid* excedent* generacion injec* immess* immission* teruglever*
        tuotanto oddanie derguar prodhuar isporucen*_u_mrezu dodavk* vyroba produksjon* produktion* inmatning
        tootmi* toodetud vorku_antud produzion* produccion producao productie generad* energy_generated
        surplus otdaden* betaplal* veris pientuotanto rucklieferung ruecklieferung oddana reverse negative
        to_grid to_the_grid""",
    "reactive": """reactive reaktiv* jalov* blind* reactiva reativa reattiva induct* indukt* capacitiv*
        kapacitiv* biern* meddo""",
    "register": """cumulative index odometer register_read* register_value meter_reading counter gjendj*
        kumulativ* indeks* stanje zahlerstand* zaehlerstand* stand meterstand lettura lectura mittarilukema
        matarstallning malerstand naidud stav_elektromeru""",
    "tariff": """t1 t2 t3 t4 l1 l2 l3 ht nt vt mt day night peak off_peak offpeak tarif*_1 tarif*_2 tarif*_3
        rate_1 rate_2 phase_1 phase_2 phase_3 phase_a phase_b phase_c faza_1 faza_2 faza_3 larte ulet dites
        nates visa niza visok* nisk* dnevn* nocn* hochtarif niedertarif dag nacht jour nuit laag normaal dal
        hp hc heures_pleines heures_creuses""",
    "rate": "tariff tarif tarifa tariffa rate tou strefa tarifario",
    "total": """total* sum gjithsej* shuma ukupn* zbir skupaj gesamt* summe suma totaal razem celkem kokku
        totalt""",
    # Columns that hold no energy: always, and when the header says nothing else.
    "other": """temp temperatur* humidity voltage volt volts amps frequency price cost costs eur euro gbp
        pence co2 carbon cos factor contract* multiplier constant ratio latitude longitude gas water kva kvah
        apparent tension* cmim* kosto faktor* konstant* koeficient* kontrakt* napon cena cijena odobren*
        dogovorjen* spannung preis kosten wandler* precio prezzo *temperatur* dst inv_ver kompletnosc pris
        hinta hind prix prijs""",
    # Amperes, unless the header also speaks of energy, as in "Current consumption (kWh)".
    "current": "current rryma struja",
    # Those of the words above that customers also have in their names.
    "trade": "gas water carbon contract* kontrakt* price volt euro eur factor faktor* constant",
    # Values that give way to the meter's own.
    "comparison": """previous prev last_year forecast* predicted paraprak* parashik* prethodn* prognoz*
        prognos* vorjahr*""",
    "scaler": "scaler power_of_ten exponent",
    "week": "week weekday java woche",
    "aside": """max maximum min minimum week weekday block blok row rownum rb nr no class group season holiday
        maks* java rendor redni""",
    "unit": """unit units uom njesi* jedinic* enota einheit unidad* unita unite eenheid yksikko* jednostka
        *enhet *enhed *einheit uhik mertekegyseg""",
    "kind": """type kind channel register obis direction measure measurement variable parameter quantity_type
        lloji tipi kanal* regjist* drejtimi tip vrsta smer registar velicina art richtung kennzahl tipo tyyppi
        rodzaj typ kierunek tipas malenavn valtozo grandeur registre""",
    "channel": "channel direction kanal* drejtimi smer richtung kierunek",
    "status": """*status* quality flag flags validation validity estimated cilesi* kvalitet* qualitat estado
        stato metodo* laatu kvalita statusz statut* etat""",
    # Such a column is the status where no other is.
    "remark": "note notes remark* comment* verejtj* shenim* napomen* bemerkung* opmerking*",
    # What a status cell says.
    "estimated": """e s est estimat* substitut* interpol* calculated vleresuar llogaritur procen* procjen*
        ocenjen* ersatz* geschatzt berechnet estimad* stimat* estime* geschat arvioitu beregnet estimert
        beraknad szacowan* odhad* becsult arvestuslik""",
    "measured": """a actual real ok val good normal measured validated matur reale izmeren* stvarn* gemessen
        malt mert gevalideerd uitgelezen wahrer avlest izmereno rregull""",
    "valid": "valid validity vlefsh* validn* vazec* ispravn* gultig valide valido",
    "void": """missing invalid error bad faulty gabim greska
        no_data mungon pavlefsh* nedostaje nevazec* neispravn* fehlt fehlend ungultig puuttuu
        not_available unavailable no_value neznam* nedostupn* nicht_verfugbar manquant* mangler saknas
        brak""",
    "sheet": """sheet* worksheet table page export report flet* faqe list* tabel* hoja foglio feuil* blad week
        q strana stranica seite pagina""",
}

# Statuses that are known only as a whole cell, since their letters mean other things in a header.
STATUS_CODES = dict.fromkeys(("r", "g", "w", "l1"), "measured") | dict.fromkeys(("l2", "l3"), "estimated")
# Words that turn a status round, and what a column such as "Estimated" says in each row.
NEGATIONS = {"not", "no", "non", "un", "jo", "pa", "nuk", "nije", "ne", "nicht", "niet"}
YES = {"1", "y", "yes", "true", "x", "po", "da", "ja"}
NO = {"0", "n", "no", "false", "jo", "ne", "nein"}
# The day and night registers on Kosovo's bills. They count as tariffs only where the numbers agree.
TARIFF_CODES = r"[ar][12]"
# Units of what is not electric energy, as they stand in a cell or in a header's brackets.
OTHER_UNITS = r"n?m ?[3³]|l|k?v|m?a|hz|°? ?c|%|[km]?vah?|[gm]j|kg|bar|s|min"

# Codes for channels that mean opposite things to different operators.
CHANNEL_CODES = {"ai", "ae", "ri", "re", "ap", "am", "as"}
# What stands before "/kWh" in a price or an emission factor.
PER_UNIT = "c|ct|cents?|snt|p|[öøo]re|kr|[snd][eok]k|z[łl]|pln|czk|kč|chf|rp|ft|lek[eë]?|din|rsd|k?g"

# Words that in a title may speak of the file, and the starts of those that make them a channel.
FILE_EXPORT = {"export", "eksport", "eksporti", "izvoz"}
ACTIVE = ("activ", "aktiv")
# Words for start and end that count in a header, but not in a sentence.
PREPOSITIONS = {"from", "to", "until", "nga", "deri", "od", "do", "von", "ab", "bis", "alle", "van", "tot"}

# The C and D of an OBIS code such as 1-0:1.29.0.
OBIS_QUANTITIES = {1: "import", 2: "export", 3: "reactive import", 4: "reactive export"}
OBIS_PROCESSING = {8: "register", 9: "energy", 29: "energy", 4: "power", 5: "power", 25: "power", 27: "power"}
# The codes of a load profile's other columns.
OBIS_OTHERS = {
    # A meter stamps its own profile when it captures a period.
    "1.0.0": "time, end",
    "0.9.1": "time",
    "0.9.2": "time",
    "0.0.0": "meter",
    "96.1.0": "meter",
    "96.10.1": "status, status word",
    "96.10.2": "status, status word",
}

# Units in Cyrillic or in words, as patterns.
UNIT_PREFIXES = {"k": "k|к|kilo|кило", "M": "m|м|mega|мега"}
WATT = "w|вт|watts?|vat[ai]?|ват[аи]?"
HOUR = "h|ч|х|hours?|or[eë]|sat[ai]?|[cč]as(?:ova)?|сат[аи]?|час(?:ова)?"

# A+ and its kin, with the unit that they have by custom.
SYMBOLS = {
    "a": ("energy", "kwh"),
    "p": ("power", "kw"),
    "r": ("reactive energy", "kwh"),
    "q": ("reactive power", "kw"),
}

# What may stand before the number of a value in a row of one day, beside the words above.
SLOT_PREFIXES = {"", "h", "q", "p", "v", "t", "i", "e", "c", "d", "k", "col", "column", "int", "kolona"}

from qudit_dsl.cli import process

if __name__ == "__main__":
    process()
